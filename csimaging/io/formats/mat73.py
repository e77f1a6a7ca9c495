"""MATLAB's version 7.3 format: HDF5 with the axes of each array reversed, and a group for each struct."""

import h5py
import numpy as np

from csimaging._typing import Array, Shape
from csimaging.io.formats import hdf5
from csimaging.io.formats.mat_names import ITEM_BYTES, choose
from csimaging.io.lazy import LazyArray
from csimaging.io.limits import check_array_size
from csimaging.io.source import Source


def variables(source: Source) -> dict[str, Shape]:
    """The shape, as MATLAB gives it, of each numeric variable and struct field."""
    with hdf5.open_file(source) as file:
        return _arrays_in(file, "")


def open_array(source: Source) -> Array | LazyArray:
    """The variable or field that the source names, or the only array, indexed as in MATLAB."""
    shapes = variables(source)
    name = choose(source, shapes)
    if 0 in shapes[name]:
        return np.empty(0)
    location = name.replace(".", "/")
    with hdf5.open_file(source) as file:
        if isinstance(file[location], h5py.Group):
            return _read_sparse(source, file[location], shapes[name])
    return hdf5.open_dataset(source, location).T


def _arrays_in(group: h5py.Group, prefix: str) -> dict[str, Shape]:
    shapes: dict[str, Shape] = {}
    for name in group:
        # "#refs#" holds the contents of cells and of arrays of structs.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = item.attrs.get("MATLAB_class", "struct" if isinstance(item, h5py.Group) else "double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in item.attrs:
            shapes[prefix + name] = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1)
        elif kind == "struct" and isinstance(item, h5py.Group):
            shapes |= _arrays_in(item, f"{prefix}{name}.")
        elif kind in ITEM_BYTES and hdf5.is_numeric(item):
            # An empty array is stored as the list of its dimensions.
            shapes[prefix + name] = (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1]
    return shapes


def _read_sparse(source: Source, group: h5py.Group, shape: Shape) -> Array:
    import scipy.sparse

    check_array_size(source, shape, 8)
    if "data" not in group:
        return np.zeros(shape)
    values, rows, starts = (hdf5.open_dataset(source, group[part].name)[...] for part in ("data", "ir", "jc"))
    matrix = scipy.sparse.csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), shape)
    matrix.check_format(full_check=True)
    return matrix.toarray()
