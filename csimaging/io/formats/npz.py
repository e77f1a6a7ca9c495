"""NumPy's .npz: a zip archive of .npy files."""

from zipfile import ZipFile

from csimaging._typing import Array, Shape
from csimaging.io.formats import npy
from csimaging.io.source import Source


def read(source: Source) -> Array:
    """The array that the source names, or the only one."""
    name = source.choose(variables(source))
    with ZipFile(source.path) as archive:
        return read_member(archive, Source(source.path, name))


def variables(source: Source) -> dict[str, Shape]:
    """The shape of each numeric array."""
    shapes = {}
    with ZipFile(source.path) as archive:
        for name in names(archive):
            with archive.open(f"{name}.npy") as stream:
                shape, dtype = npy.read_header(stream)
            if dtype.kind in "biufc":
                shapes[name] = shape
    return shapes


def names(archive: ZipFile) -> list[str]:
    """The names of the archive's arrays."""
    return [member.removesuffix(".npy") for member in archive.namelist() if member.endswith(".npy")]


def read_member(archive: ZipFile, source: Source) -> Array:
    """The array ``source.name``, its size checked before it is inflated."""
    member = archive.getinfo(f"{source.name}.npy")
    with archive.open(member) as stream:
        return npy.read_stream(stream, member.file_size, source)
