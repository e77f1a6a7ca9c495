"""Plain HDF5: any numeric dataset, by its path in the file."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import h5py
import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.lazy import Box, LazyArray
from csimaging.io.limits import check_stored_size
from csimaging.io.source import Source

# HDF5 long had no complex type, so each writer names the two fields in its own way.
_COMPLEX_FIELDS = (("real", "imag"), ("r", "i"), ("re", "im"))


@contextmanager
def open_file(source: Source) -> Iterator[h5py.File]:
    """The file, to read. It is not locked: another program may hold the lock, and many network drives have none."""
    with ExitStack() as stack:
        try:
            file = h5py.File(source.path, "r", locking=False)
        except OSError:
            try:  # HDF5 refuses if this process already has the file open with other settings.
                file = h5py.File(source.path, "r")
            except OSError:  # A writer may have marked the file as open. HDF5 heeds no mark in a Python stream.
                file = h5py.File(stack.enter_context(source.path.open("rb")), "r")
        yield stack.enter_context(file)


def variables(source: Source) -> dict[str, Shape]:
    """The shape of each numeric dataset."""
    shapes = {}

    def visit(name: str, item: h5py.HLObject) -> None:
        if "OCTAVE_NEW_FORMAT" in item.attrs:
            raise InputError(f"{source.path}: is in Octave's own HDF5 layout; save it with -v7")
        if is_numeric(item):
            shapes[name] = item.shape

    with open_file(source) as file:
        file.visititems(visit)
    return shapes


def open_array(source: Source) -> LazyArray:
    """The dataset that the source names, or the only one."""
    name = Source(source.path, source.name and source.name.lstrip("/")).choose(variables(source))
    return open_dataset(source, name)


def is_numeric(item: h5py.HLObject) -> bool:
    """Whether the item is a dataset of real or complex numbers."""
    if not isinstance(item, h5py.Dataset) or item.shape is None:
        return False
    return item.dtype.kind in "biufc" or _complex_fields(item.dtype) is not None


def open_dataset(source: Source, name: str) -> LazyArray:
    """A numeric dataset, read as it is sliced."""
    with open_file(source) as file:
        dataset = file[name]
        shape, stored = dataset.shape, dataset.dtype
        fields = _complex_fields(stored)
        dtype = np.result_type(stored[0], stored[1], np.complex64) if fields else stored.newbyteorder("=")
        check_stored_size(source, shape, dtype.itemsize)
        # HDF5 gives zeros for the parts of a virtual dataset whose files are missing.
        if dataset.external or dataset.is_virtual:
            raise InputError(f"{source}: its values are kept in other files; save them in this one")
        if dataset.size and not dataset.id.get_storage_size():
            raise InputError(f"{source}: the dataset was created but its values were never written")

    def read_box(box: Box) -> Array:
        with open_file(source) as file:
            values = np.asarray(file[name][box])
        if fields is None:
            return values
        joined = np.empty(values.shape, dtype)
        joined.real, joined.imag = values[fields[0]], values[fields[1]]
        return joined

    return LazyArray(source, shape, dtype, read_box)


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imaginary in _COMPLEX_FIELDS:
        if set(names) == {real, imaginary} and dtype[0].kind in "iuf" and dtype[1].kind in "iuf":
            return names[real], names[imaginary]
    return None
