"""scan.npz: measurements together with their sampling. docs/formats.md specifies it."""

from math import prod
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, SINGLE_PIXEL, SPIKES_SINUSOIDS, Acquisition
from csimaging.errors import InputError
from csimaging.io.formats import npz
from csimaging.io.formats.registry import NPZ, finite_floats, identify
from csimaging.io.limits import check_picture_size, describe
from csimaging.io.source import Source, decoding, error_context

VERSION = 1
_VERSION_ENTRY = "csimaging_scan_version"
_NUMBERS = "iufc"


def is_scan(source: Source) -> bool:
    """Whether the source is a whole scan file, and not just some array in a .npz."""
    if source.name is not None or identify(source) is not NPZ:
        return False
    with decoding(source, NPZ.name), ZipFile(source.path) as archive:
        return _VERSION_ENTRY in npz.names(archive)


def write(stream: IO[bytes], acquisition: Acquisition) -> None:
    """Save everything that `read` needs to give the acquisition back."""
    entries: dict[str, Any] = {
        _VERSION_ENTRY: VERSION,
        "sensing": acquisition.sensing,
        "shape": acquisition.shape,
        "measurements": acquisition.measurements,
        "mask": acquisition.mask,
        "sigma": acquisition.sigma,
        "truth": acquisition.truth,
    }
    if acquisition.patterns is not None:
        from csimaging.instruments.camera.pattern_bits import pack
        from csimaging.operators.patterns.single_pixel import SinglePixelMap

        assert isinstance(acquisition.patterns, SinglePixelMap)
        entries |= {"pattern_bits": pack(acquisition.patterns), "patterns_signed": acquisition.patterns.signed}
    np.savez(stream, **{name: value for name, value in entries.items() if value is not None})


def read(source: Source) -> Acquisition:
    """The acquisition in a scan file, every entry checked against the others."""
    with decoding(source, "scan"), ZipFile(source.path) as archive:
        entries = _Entries(archive, source)
        version = entries.get(_VERSION_ENTRY, "iu", ()).item()
        if version != VERSION:
            raise InputError(f"{source}: scan format version {version}, but this csimaging reads {VERSION}; upgrade it")
        sensing = entries.get("sensing", "U", ()).item()
        if sensing not in (FOURIER, SINGLE_PIXEL, SPIKES_SINUSOIDS):
            raise InputError(f"{source}: unknown kind of sensing {sensing!r}")
        shape = tuple(entries.get("shape", "iu", (2,)).tolist())
        if min(shape) < 1:
            raise InputError(f"{source}: {describe(shape)} is not a picture's shape")
        check_picture_size(source, shape)
        measurements = entries.finite("measurements")
        if measurements.ndim != 1 or measurements.size == 0:
            raise InputError(f"{source}: 'measurements' is {describe(measurements.shape)}, not a list of values")
        sigma = entries.get("sigma", "iuf", ()).item() if "sigma" in entries.names else None
        if sigma is not None and not 0 <= sigma < np.inf:
            raise InputError(f"{source}: 'sigma' is {sigma}, not a noise level")
        truth = entries.finite("truth", shape) if "truth" in entries.names else None
        if sensing != SINGLE_PIXEL:
            mask = entries.get("mask", "b", shape)
            if (kept := np.count_nonzero(mask)) != measurements.size:
                raise InputError(f"{source}: {measurements.size} measurements, but the mask keeps {kept} samples")
            return Acquisition(sensing, shape, measurements, mask=mask, sigma=sigma, truth=truth)

        from csimaging.instruments.camera.pattern_bits import PackedPatterns

        bits = entries.get("pattern_bits", "u", (measurements.size, -(-prod(shape) // 8)))
        if bits.itemsize != 1:
            raise InputError(f"{source}: 'pattern_bits' is {bits.dtype}, not uint8")
        signed = entries.get("patterns_signed", "b", ()).item()
        with error_context(source):
            patterns = PackedPatterns(bits, shape, signed=signed)
        return Acquisition(sensing, shape, measurements, patterns=patterns, sigma=sigma, truth=truth)


class _Entries:
    """The arrays of an open scan file."""

    def __init__(self, archive: ZipFile, source: Source) -> None:
        self.archive = archive
        self.source = source
        self.names = npz.names(archive)

    def get(self, name: str, kinds: str, shape: Shape | None) -> Array:
        if name not in self.names:
            raise InputError(f"{self.source}: the scan lacks its {name!r} entry")
        array = npz.read_member(self.archive, Source(self.source.path, name))
        if array.dtype.kind not in kinds:
            raise InputError(f"{self.source}: {name!r} may not be of type {array.dtype}")
        if shape not in (None, array.shape):
            raise InputError(f"{self.source}: {name!r} is {describe(array.shape)}, not {describe(shape or ())}")
        return array

    def finite(self, name: str, shape: Shape | None = None) -> Array:
        return finite_floats(self.get(name, _NUMBERS, shape), Source(self.source.path, name))
