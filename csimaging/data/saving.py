"""From an image on a grid to the files that hold it, in the format that each name asks for."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COLOUR, Grid
from csimaging.io.formats import cfl
from csimaging.io.formats import registry as formats
from csimaging.io.outputs import Writer, other_files
from csimaging.io.stack import existing_pictures

_MOST_NAMED = 3


def image_paths(paths: Sequence[Path], grid: Grid, part_names: Iterable[str]) -> list[Path]:
    """Every file that an image and its parts would become. Refuses what a format cannot hold."""
    every = _with_parts(paths, part_names)
    return [file for path in every for file in formats.output_paths(path, _leading(grid), colour=grid.is_colour)]


def image_writers(
    paths: Sequence[Path], image: Array, grid: Grid, parts: Mapping[str, Array], *, keep_dims: bool = False
) -> dict[Path, Writer]:
    """What writes each of those files. ``keep_dims`` puts a .cfl's axes where the BART input had them."""
    images = dict.fromkeys(paths, image)
    images |= {_part_path(path, name): part for path in paths for name, part in parts.items()}
    writers: dict[Path, Writer] = {}
    for path, values in images.items():
        writers |= _writers(path, values, grid, keep_dims and _moves_dimensions(grid))
    return writers


def image_notes(paths: Sequence[Path], grid: Grid, *, keep_dims: bool = False) -> tuple[str, ...]:
    """What a user might wrongly expect of those files."""
    written, notes = {formats.output_format(path) for path in paths}, []
    unknown = "the patient's frame is not known"
    if formats.NIFTI in written and grid.affine is None:
        cause = unknown if grid.placements is None else "the pictures form no even stack, which only .dcm can place"
        notes.append(f"{cause}, so the NIfTI file claims no orientation: do not read left and right from it")
    if formats.DICOM in written and grid.placements is None:
        notes.append(f"{unknown}, so DICOM's orientation is a placeholder: do not read left and right from it")
    if formats.CFL in written and not keep_dims and _moves_dimensions(grid):
        places = ", ".join(str(grid.bart_dimensions[name]) for name in grid.axes)
        notes.append(
            f"the input has {', '.join(grid.axes)} on BART's dimensions {places}; --keep-dims keeps them there"
        )
    return tuple(notes)


def warn_of_leftovers(paths: Sequence[Path], grid: Grid, part_names: Iterable[str], known: Sequence[Path]) -> None:
    """Name the files that a viewer would take for more pictures of these outputs, bar the ``known`` ones."""
    for path in _with_parts(paths, part_names):
        if not formats.output_format(path).file_per_picture:
            continue
        if left := other_files(existing_pictures(path, _leading(grid)), known):
            names = ", ".join(file.name for file in left[:_MOST_NAMED])
            more = f" and {len(left) - _MOST_NAMED:,} more" if len(left) > _MOST_NAMED else ""
            message = f"{path}: files of an earlier run lie among its pictures: {names}{more}; remove or move them"
            warnings.warn(message, stacklevel=3)


def _moves_dimensions(grid: Grid) -> bool:
    """Whether the usual layout of a .cfl differs from that of the BART input."""
    if not grid.axes.keys() <= grid.bart_dimensions.keys():
        return False
    names = [*_leading(grid), *_plane(grid)]
    usual = dict(zip(names, cfl.usual_dimensions(names[:-2]), strict=True))
    if grid.is_array_volume:
        usual |= {name: place for place, name in enumerate(list(grid.axes)[-3:])}
    return any(grid.bart_dimensions[name] != place for name, place in usual.items())


def _writers(path: Path, image: Array, grid: Grid, keep_dims: bool) -> dict[Path, Writer]:
    known, axes = formats.output_format(path), _leading(grid)
    keep_dims &= known is formats.CFL
    if grid.is_array_volume and not (known.file_per_picture or known is formats.GIF or keep_dims):
        del axes["slice"]
        # BART has a volume on its dimensions 0, 1 and 2.
        name, volume = ("partition", np.moveaxis(image, -1, -3)) if known is formats.CFL else ("slice", image)
        return formats.image_writers(path, volume, axes=axes | {name: volume.shape[-3]}, voxel_size=grid.voxel_size)
    names = list(grid.axes)
    pictures = image.transpose([names.index(name) for name in (*axes, *_plane(grid), *[COLOUR] * grid.is_colour)])
    if len(_plane(grid)) == 1:
        pictures = pictures[None]
    return formats.image_writers(
        path,
        pictures,
        axes=axes,
        voxel_size=grid.voxel_size,
        colour=grid.is_colour,
        original=(image, names),
        affine=grid.affine,
        placements=grid.placements,
        bart_dimensions=grid.bart_dimensions if keep_dims else None,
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


def _with_parts(paths: Sequence[Path], part_names: Iterable[str]) -> list[Path]:
    return [*paths, *(_part_path(path, name) for name in part_names for path in paths)]


def _part_path(image: Path, name: str) -> Path:
    suffix = image.name[-7:] if image.name.lower().endswith(".nii.gz") else image.suffix
    return image.with_name(f"{image.name.removesuffix(suffix)}.{name}{suffix}")
