"""From an image on a grid to the files that hold it, in the format that each name asks for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COLOUR, Grid
from csimaging.io.formats import registry as formats
from csimaging.io.outputs import Writer


def image_paths(paths: Sequence[Path], grid: Grid, part_names: Iterable[str]) -> list[Path]:
    """Every file that an image and its parts would become. Refuses what a format cannot hold."""
    every = [*paths, *(_part_path(path, name) for name in part_names for path in paths)]
    return [file for path in every for file in formats.output_paths(path, _leading(grid), colour=grid.is_colour)]


def image_writers(paths: Sequence[Path], image: Array, grid: Grid, parts: Mapping[str, Array]) -> dict[Path, Writer]:
    """What writes each of those files."""
    images = dict.fromkeys(paths, image)
    images |= {_part_path(path, name): part for path in paths for name, part in parts.items()}
    return {file: write for path, values in images.items() for file, write in _writers(path, values, grid).items()}


def _writers(path: Path, image: Array, grid: Grid) -> dict[Path, Writer]:
    known, axes = formats.output_format(path), _leading(grid)
    if grid.is_array_volume and not known.file_per_picture:
        del axes["slice"]
        # BART has a volume on its dimensions 0, 1 and 2.
        name, volume = ("partition", np.moveaxis(image, -1, -3)) if known is formats.CFL else ("slice", image)
        return formats.image_writers(path, volume, axes=axes | {name: volume.shape[-3]}, voxel_size=grid.voxel_size)
    names = list(grid.axes)
    pictures = image.transpose([names.index(name) for name in (*axes, *_plane(grid), *[COLOUR] * grid.is_colour)])
    if len(_plane(grid)) == 1:
        pictures = pictures[None]
    return formats.image_writers(
        path, pictures, axes=axes, voxel_size=grid.voxel_size, colour=grid.is_colour, original=(image, names)
    )


def _grey_axes(grid: Grid) -> list[str]:
    return [name for name in grid.axes if not (name == COLOUR and grid.is_colour)]


def _plane(grid: Grid) -> list[str]:
    """The axes of one picture: rows and columns, or else the last two."""
    return ["row", "column"] if {"row", "column"} <= grid.axes.keys() else _grey_axes(grid)[-2:]


def _leading(grid: Grid) -> dict[str, int]:
    """The axes that count pictures, with the slices last."""
    names = [name for name in _grey_axes(grid) if name not in _plane(grid)]
    return {name: grid.axes[name] for name in sorted(names, key=lambda name: name == "slice")}


def _part_path(image: Path, name: str) -> Path:
    suffix = image.name[-7:] if image.name.lower().endswith(".nii.gz") else image.suffix
    return image.with_name(f"{image.name.removesuffix(suffix)}.{name}{suffix}")
