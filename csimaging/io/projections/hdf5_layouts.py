"""The two HDF5 layouts of synchrotrons and neutron sources: Data Exchange and NXtomo."""

from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.hdf5 import is_numeric, open_dataset, open_file
from csimaging.io.lazy import Box, LazyArray
from csimaging.io.limits import check_array_size, describe, listed
from csimaging.io.projections.stored import StoredScan
from csimaging.io.source import Source, decoding

DATA_EXCHANGE, NXTOMO = "Data Exchange", "NXtomo"
_USUAL_AXES = ("view", "slice", "bin")
# NXtomo's image_key. A 3 marks an invalid frame.
_PROJECTION, _FLAT, _DARK = 0, 1, 2
_MILLIMETRES = {"m": 1e3, "cm": 10.0, "mm": 1.0, "nm": 1e-6} | dict.fromkeys(
    ("um", "µm", "μm", "micron", "microns", "micrometer", "micrometre"), 1e-3
)


def layout_of(source: Source) -> str | None:
    """Which of the two an HDF5 file has, if either."""
    with decoding(source, "HDF5"), open_file(source) as file:
        if (entries := _nxtomo_entries(file)) and (source.name is None or source.name.strip("/") in entries):
            return NXTOMO
        return DATA_EXCHANGE if source.name is None and is_numeric(file.get("exchange/data")) else None


def read(source: Source, layout: str) -> StoredScan:
    """The scan in a file of this layout."""
    with decoding(source, layout), open_file(source) as file:
        return _nxtomo(file, source) if layout == NXTOMO else _data_exchange(file, source)


def _data_exchange(file: h5py.File, source: Source) -> StoredScan:
    def frames(name: str) -> LazyArray | None:
        item = file.get(f"exchange/{name}")
        return open_dataset(source, item.name) if is_numeric(item) and item.size else None

    views = open_dataset(source, "exchange/data")
    is_by_slice = _text(file["exchange/data"].attrs.get("axes")).startswith("y:theta")
    detector = "measurement/instrument/detector"
    # The detector's own pixel_size is before the optics, and so says nothing of the object.
    size = _pixel_size(file, f"{detector}/actual_pixel_size_y", f"{detector}/actual_pixel_size_x")
    resolution = "measurement/instrument/detection_system/objective/resolution"
    return StoredScan(
        views,
        None if views.ndim != 3 else ("slice", "view", "bin") if is_by_slice else _USUAL_AXES,
        _degrees(file.get("exchange/theta"), source),
        frames("data_white"),
        frames("data_dark"),
        size or _pixel_size(file, resolution, resolution),
    )


def _nxtomo(file: h5py.File, source: Source) -> StoredScan:
    entries = _nxtomo_entries(file)
    if source.name is None and len(entries) > 1:
        raise InputError(f"{source}: holds several scans; pick one with {source}:NAME from {listed(entries)}")
    name = (source.name or entries[0]).strip("/")
    entry, detector = file[name], f"{name}/instrument/detector"
    if not is_numeric(file.get(f"{detector}/data")):
        raise InputError(f"{source}: {detector}/data is missing, or links to a file that is")
    frames = open_dataset(source, f"{detector}/data")
    # Where it is there, image_key_control also marks, with −1, the views that were only taken for alignment.
    keys = _values(file.get(f"{detector}/image_key_control", file.get(f"{detector}/image_key")), source)
    keys = np.full(len(frames), _PROJECTION) if keys is None else keys
    angles = _degrees(entry.get("sample/rotation_angle"), source)
    for label, values in (("image_key", keys), ("rotation_angle", angles)):
        if values is not None and (frames.ndim != 3 or len(values) != len(frames)):
            raise InputError(
                f"{source}: its {label} has {len(values)} values, but its data are {describe(frames.shape)}"
            )
    if (views := _picked(frames, keys == _PROJECTION)) is None:
        raise InputError(f"{source}: its image_key marks no frame as a projection")
    size = _pixel_size(entry, "sample/y_pixel_size", "sample/x_pixel_size")
    return StoredScan(
        views,
        _USUAL_AXES,
        None if angles is None else angles[keys == _PROJECTION],
        _picked(frames, keys == _FLAT),
        _picked(frames, keys == _DARK),
        size or _pixel_size(file, f"{detector}/y_pixel_size", f"{detector}/x_pixel_size"),
    )


def _nxtomo_entries(file: h5py.File) -> list[str]:
    """The entries, or subentries, that declare themselves NXtomo."""

    def groups(parent: h5py.Group, prefix: str = "") -> dict[str, h5py.Group]:
        return {prefix + name: item for name in parent if isinstance(item := parent.get(name), h5py.Group)}

    def is_nxtomo(group: h5py.Group) -> bool:
        item = group.get("definition")
        is_stated = isinstance(item, h5py.Dataset) and item.size == 1
        return _text(item[()] if is_stated else group.attrs.get("definition")) == NXTOMO

    entries = groups(file)
    subentries = {name: item for top, group in entries.items() for name, item in groups(group, f"{top}/").items()}
    return [name for name, group in (entries | subentries).items() if is_nxtomo(group)]


def _picked(frames: LazyArray, is_wanted: Array) -> LazyArray | None:
    numbers = np.flatnonzero(is_wanted)

    def read_box(box: Box) -> Array:
        # Flats lie at both ends of a scan, so each run of frames is read by itself.
        wanted = numbers[box[0]]
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
        return np.concatenate([frames[(slice(run[0], run[-1] + 1), *box[1:])] for run in runs])

    return replace(frames, shape=(len(numbers), *frames.shape[1:]), read_box=read_box) if len(numbers) else None


def _values(item: Any, source: Source) -> Array | None:
    if not is_numeric(item) or not item.size:
        return None
    check_array_size(source, item.shape, 8)
    return np.ravel(item[()]).astype(float)


def _degrees(item: Any, source: Source) -> Array | None:
    if (angles := _values(item, source)) is None:
        return None
    return np.rad2deg(angles) if _unit(item).lower().startswith("rad") else angles


def _pixel_size(group: h5py.Group, down: str, across: str) -> tuple[float, float] | None:
    """In millimetres, if both lengths are there with their units."""
    sizes = [
        float(np.ravel(item[()])[0]) * _MILLIMETRES.get(_unit(item), 0) if is_numeric(item) and item.size == 1 else 0
        for item in (group.get(down), group.get(across))
    ]
    return (sizes[0], sizes[1]) if all(0 < size < np.inf for size in sizes) else None


def _unit(item: h5py.Dataset) -> str:
    return _text(item.attrs.get("units", item.attrs.get("unit")))


def _text(value: Any) -> str:
    """HDF5 has text as bytes, as a string, or as an array of one of them."""
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
