"""A check on one variable of a MATLAB v5 file. SciPy's reader trusts type tags, and a damaged one crashes Python."""

import os
import struct
import zlib
from typing import IO

_HEADER_BYTES = 128
COMPRESSED = 15
NUMERIC_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
SPARSE_CLASS = 5
COMPLEX_FLAG = 0x800
# Deflate expands at most about a thousandfold, so no piece inflates to much more than 16 MB.
PIECE_BYTES = 2**14


def check_variable(stream: IO[bytes], position: int) -> None:
    """Raise ValueError or a decoder's error if the numeric variable at this position in the file is not whole."""
    pair, kind, length = find_variable(stream, position)
    if kind == COMPRESSED:
        _check_checksum(stream, length)
    else:
        _check_tags(stream, length, pair)


def tag_layout(stream: IO[bytes]) -> struct.Struct:
    """Go to the first variable. Gives the layout of a tag, in the file's byte order."""
    stream.seek(_HEADER_BYTES - 2)
    if (mark := stream.read(2)) not in (b"IM", b"MI"):
        raise ValueError("the header has no mark of its byte order")
    return struct.Struct("<II" if mark == b"IM" else ">II")


def find_variable(stream: IO[bytes], position: int) -> tuple[struct.Struct, int, int]:
    """Go to the contents of a variable. Gives the file's layout of tags, and the variable's type and length."""
    pair = tag_layout(stream)
    for _ in range(position):
        stream.seek(pair.unpack(stream.read(8))[1], os.SEEK_CUR)
    kind, length = pair.unpack(stream.read(8))
    return pair, kind, length


def _check_checksum(stream: IO[bytes], length: int) -> None:
    inflater = zlib.decompressobj()
    for start in range(0, length, PIECE_BYTES):
        inflater.decompress(stream.read(min(PIECE_BYTES, length - start)))
    if not inflater.eof:
        raise ValueError("the compressed data end early")


def _check_tags(stream: IO[bytes], length: int, pair: struct.Struct) -> None:
    end = stream.tell() + length
    stream.seek(8, os.SEEK_CUR)
    flags, _ = pair.unpack(stream.read(8))
    # Dimensions and name come first; a sparse matrix then has two index arrays before its values.
    elements = 3 + 2 * (flags & 0xFF == SPARSE_CLASS) + bool(flags & COMPLEX_FLAG)
    for element in range(elements):
        kind, size = pair.unpack(stream.read(8))
        if kind >> 16:  # Up to four bytes of data are held inside the tag.
            kind, size = kind & 0xFFFF, 0
        if (element >= 2 and kind not in NUMERIC_TYPES) or stream.tell() + size > end:
            raise ValueError("a data element has an impossible tag")
        stream.seek(size + -size % 8, os.SEEK_CUR)
