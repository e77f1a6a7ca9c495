"""The variables of a MATLAB v5 file, and the numeric fields of its structs.

SciPy's listing fails on an object such as a string, and it lists fields only by loading their struct, unchecked.
"""

import itertools
import os
import struct
import zlib
from math import prod
from typing import IO

from csimaging._typing import Shape
from csimaging.io.formats.mat_integrity import (
    COMPLEX_FLAG,
    COMPRESSED,
    NUMERIC_TYPES,
    PIECE_BYTES,
    SPARSE_CLASS,
    find_variable,
    tag_layout,
)

_MATRIX = 14
_TEXT_TYPES = {16, 17, 18}
_CELL_CLASS, _STRUCT_CLASS, _OBJECT_CLASS, _CHAR_CLASS, _OPAQUE_CLASS = 1, 2, 3, 4, 17
_NUMERIC_CLASSES = range(SPARSE_CLASS, 16)
_MAX_DESCRIPTION_BYTES = 2**20
_LOGICAL_FLAG = 0x200
_CLASS_NAMES = {_STRUCT_CLASS: "struct", SPARSE_CLASS: "sparse", 6: "double", 7: "single"} | dict(
    enumerate((f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")), start=8)
)


def listing(stream: IO[bytes]) -> dict[str, tuple[int, Shape, str]]:
    """The position, shape and class of each named variable that is numeric or a struct."""
    size, found = stream.seek(0, os.SEEK_END), {}
    pair, end = tag_layout(stream), stream.tell()
    for position in itertools.count():
        if end >= size:
            break
        stream.seek(end)
        kind, length = pair.unpack(stream.read(8))
        if kind not in (_MATRIX, COMPRESSED) or not length:
            raise ValueError("a variable has an impossible tag")
        end = stream.tell() + length
        walk = _Walk(stream, pair, is_compressed=kind == COMPRESSED)
        if kind == COMPRESSED:
            walk.take(8)
        flags, _ = pair.unpack(walk.element())
        if class_name := _CLASS_NAMES.get(flags & 0xFF):
            shape = walk.shape()
            # The contents of the file's objects are in a last variable with no name.
            if name := walk.element().decode("latin-1"):
                found[name] = position, shape, "logical" if flags & _LOGICAL_FLAG else class_name
    return found


def survey(stream: IO[bytes], position: int, name: str) -> tuple[dict[str, Shape], int]:
    """The shapes of the fields of the struct at this position, and how many values it holds in all.

    Raises ValueError or a decoder's error if it is not whole.
    """
    pair, kind, length = find_variable(stream, position)
    walk = _Walk(stream, pair, is_compressed=kind == COMPRESSED)
    if kind == COMPRESSED:
        _, length = pair.unpack(walk.take(8))
    return walk.matrix(length, name), walk.values


class _Walk:
    """One pass over the elements of a variable, which keeps none of its values."""

    def __init__(self, stream: IO[bytes], pair: struct.Struct, *, is_compressed: bool) -> None:
        self.stream, self.pair, self.order = stream, pair, pair.format[0]
        self.inflater = zlib.decompressobj() if is_compressed else None
        self.position = self.values = 0

    def take(self, count: int) -> bytes:
        if self.inflater is None:
            taken = self.stream.read(count)
        else:
            taken = b""
            while len(taken) < count and not self.inflater.eof:
                piece = self.inflater.unconsumed_tail or self.stream.read(PIECE_BYTES)
                taken += (more := self.inflater.decompress(piece, count - len(taken)))
                if not (piece or more):
                    break
        if len(taken) < count:
            raise ValueError("the data end early")
        self.position += count
        return taken

    def element(self, *, keep: bool = True) -> bytes:
        """The next element, which holds numbers or text."""
        tag = self.take(8)
        kind, size = self.pair.unpack(tag)
        if kind & 0xFFFF not in NUMERIC_TYPES | _TEXT_TYPES or (
            keep and not kind >> 16 and size > _MAX_DESCRIPTION_BYTES
        ):
            raise ValueError("a data element has an impossible tag")
        if kind >> 16:  # Up to four bytes of data are held inside the tag.
            return tag[4 : 4 + (kind >> 16)]
        if keep:
            return self.take(size + -size % 8)[:size]
        self.skip(size + -size % 8)
        return b""

    def skip(self, count: int) -> None:
        for start in range(0, count, PIECE_BYTES):
            self.take(min(PIECE_BYTES, count - start))

    def child(self, name: str) -> dict[str, Shape]:
        kind, length = self.pair.unpack(self.take(8))
        if kind != _MATRIX:
            raise ValueError("a field has an impossible tag")
        return self.matrix(length, name)

    def matrix(self, length: int, name: str) -> dict[str, Shape]:
        """The numeric arrays in the next ``length`` bytes, by their dotted names."""
        if not length:
            return {}
        end = self.position + length
        flags, _ = self.pair.unpack(self.element())
        shapes = {} if flags & 0xFF == _OPAQUE_CLASS else self._contents(flags, name)
        if self.position > end + 7:
            raise ValueError("a field is longer than its tag says")
        self.skip(end - self.position)
        return shapes

    def shape(self) -> Shape:
        dimensions = self.element()
        if len(dimensions) < 8:
            raise ValueError("an array has no dimensions")
        return struct.unpack(f"{self.order}{len(dimensions) // 4}I", dimensions)

    def _contents(self, flags: int, name: str) -> dict[str, Shape]:
        kind, shape = flags & 0xFF, self.shape()
        self.element()  # Its name, which a field leaves empty.
        if kind != SPARSE_CLASS:
            self.values += prod(shape)
        if kind in _NUMERIC_CLASSES or kind == _CHAR_CLASS:
            for _ in range(1 + 2 * (kind == SPARSE_CLASS) + bool(flags & COMPLEX_FLAG)):
                self.element(keep=False)
            return {} if kind == _CHAR_CLASS else {name: shape}
        if kind not in (_CELL_CLASS, _STRUCT_CLASS, _OBJECT_CLASS):
            return {}
        if kind == _OBJECT_CLASS:
            self.element()
        fields = [""] if kind == _CELL_CLASS else self._field_names()
        shapes: dict[str, Shape] = {}
        for _ in range(prod(shape) if fields else 0):
            for field in fields:
                shapes |= self.child(f"{name}.{field}")
        return shapes if kind == _STRUCT_CLASS and prod(shape) == 1 else {}

    def _field_names(self) -> list[str]:
        (width,) = struct.unpack(f"{self.order}I", self.element())
        names = self.element()
        return [names[start : start + width].split(b"\0")[0].decode() for start in range(0, len(names), width or 1)]
