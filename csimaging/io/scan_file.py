"""scan.npz: measurements together with their sampling. docs/reference/formats.md specifies it."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.formats import npz
from csimaging.io.formats.registry import NPZ, finite_floats, identify
from csimaging.io.limits import check_picture_size, describe
from csimaging.io.source import Source, decoding

VERSION = 1
_VERSION_ENTRY = "csimaging_scan_version"
_NUMBERS = "iufc"


def is_scan(source: Source) -> bool:
    """Whether the source is a whole scan file, and not just some array in a .npz."""
    if source.name is not None or identify(source) is not NPZ:
        return False
    with decoding(source, NPZ.name), ZipFile(source.path) as archive:
        return _VERSION_ENTRY in npz.names(archive)


def write(stream: IO[bytes], entries: dict[str, Any]) -> None:
    """Save the version, and the entries that are not None."""
    entries = {_VERSION_ENTRY: VERSION} | entries
    np.savez(stream, **{name: value for name, value in entries.items() if value is not None})


@contextmanager
def opened(source: Source) -> Iterator["ScanFile"]:
    """The scan in a file."""
    with decoding(source, "scan"), ZipFile(source.path) as archive:
        yield ScanFile(archive, source)


class ScanFile:
    """An open scan file, every entry checked against the others. Its sampling is read when it is asked for."""

    def __init__(self, archive: ZipFile, source: Source) -> None:
        self._archive, self.source, self._names = archive, source, npz.names(archive)
        version = self.entry(_VERSION_ENTRY, "iu", ()).item()
        if version != VERSION:
            raise InputError(f"{source}: scan format version {version}, but this csimaging reads {VERSION}; upgrade it")
        self.sensing: str = self.entry("sensing", "U", ()).item()
        sides = self.entry("shape", "iu", None)
        # Only a film has a third side, and its instrument checks that.
        is_film = self.sensing == "coded" and sides.shape == (3,)
        self.shape: Shape = tuple((sides if is_film else self.entry("shape", "iu", (2,))).tolist())
        if min(self.shape) < 1:
            raise InputError(f"{source}: {describe(self.shape)} is not a picture's shape")
        check_picture_size(source, self.shape)
        self.measurements = self._finite("measurements")
        if self.measurements.ndim != 1 or self.measurements.size == 0:
            raise InputError(f"{source}: 'measurements' is {describe(self.measurements.shape)}, not a list of values")
        self.sigma: float | None = self.entry("sigma", "iuf", ()).item() if "sigma" in self._names else None
        if self.sigma is not None and not 0 <= self.sigma < np.inf:
            raise InputError(f"{source}: 'sigma' is {self.sigma}, not a noise level")
        self.truth = self._finite("truth", self.shape) if "truth" in self._names else None

    def mask(self) -> Array:
        """The points that were measured."""
        mask, count = self.entry("mask", "b", self.shape), self.measurements.size
        if (kept := np.count_nonzero(mask)) != count:
            raise InputError(f"{self.source}: {count} measurements, but the mask keeps {kept} samples")
        return mask

    def pattern_bits(self) -> tuple[Array, bool]:
        """A row of bytes for each pattern, and whether a clear bit is −1."""
        bits = self.entry("pattern_bits", "u", (self.measurements.size, -(-prod(self.shape) // 8)))
        if bits.itemsize != 1:
            raise InputError(f"{self.source}: 'pattern_bits' is {bits.dtype}, not uint8")
        return bits, self.entry("patterns_signed", "b", ()).item()

    def entry(self, name: str, kinds: str, shape: Shape | None) -> Array:
        """An array that must be there, with one of these NumPy kinds and this shape."""
        if name not in self._names:
            raise InputError(f"{self.source}: the scan lacks its {name!r} entry")
        array = npz.read_member(self._archive, Source(self.source.path, name))
        if array.dtype.kind not in kinds:
            raise InputError(f"{self.source}: {name!r} may not be of type {array.dtype}")
        if shape not in (None, array.shape):
            raise InputError(f"{self.source}: {name!r} is {describe(array.shape)}, not {describe(shape or ())}")
        return array

    def _finite(self, name: str, shape: Shape | None = None) -> Array:
        return finite_floats(self.entry(name, _NUMBERS, shape), Source(self.source.path, name))
