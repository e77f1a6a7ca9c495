"""Patterns as files to display. Nothing appears under its name until all of it is whole."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import IO

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.errors import InputError
from csimaging.instruments.camera.patterns.pattern_set import PatternSet
from csimaging.io.drafts import draft_folder
from csimaging.io.limits import check_stored_size, describe
from csimaging.io.outputs import Writer, check_outputs, write_all
from csimaging.io.patterns import manifest
from csimaging.operators.patterns.pattern_map import PatternMap

_PIXELS_AT_ONCE = 2**20
_FILE_SUFFIXES = (".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg", ".mat", ".npz", ".csv")


def write(path: Path, pattern_set: PatternSet, screen: Shape | None, progress: Progress) -> Path:
    """Write a folder of PNGs, an .npy stack or a .json manifest alone, and return the manifest's path."""
    suffix = path.suffix.lower()
    if suffix in _FILE_SUFFIXES:
        raise InputError(f"{path}: -o takes a folder for PNGs, or a name that ends in .npy or .json")
    if screen is not None and suffix in (".npy", ".json"):
        raise InputError(f"{path}: --projector applies to a folder of PNGs only")
    camera = pattern_set.operator()
    if suffix not in (".npy", ".json"):
        _write_folder(path, pattern_set, camera, screen or pattern_set.shape, progress)
        return path / manifest.NAME
    record = path.with_suffix(".json") if suffix == ".npy" else path
    text = manifest.encode(asdict(pattern_set), frames=camera.shape[0])
    writers: dict[Path, Writer] = {}
    if suffix == ".npy":
        check_stored_size(path, (camera.shape[0], *camera.dims), 1)
        writers[path] = lambda stream: _write_stack(stream, camera, progress)
    writers[record] = lambda stream: stream.write(text)
    check_outputs(writers, [])
    if taken := [file for file in writers if file.exists()]:
        raise InputError(f"{taken[0]}: exists, and patterns are never overwritten; remove it or pick another name")
    write_all(writers)
    return record


def check_size(path: Path, pattern_set: PatternSet) -> None:
    """Refuse, before any pattern is made, more than could be stored. A PNG is counted at a bit a pixel."""
    if (suffix := path.suffix.lower()) != ".json":
        frames = (pattern_set.count or prod(pattern_set.shape)) * (1 + pattern_set.pairs)
        check_stored_size(path, (frames, *pattern_set.shape), 1 if suffix == ".npy" else 1 / 8)


def placement(shape: Shape, screen: Shape) -> tuple[int, int, int]:
    """The largest whole enlargement that fits the screen, and the top row and left column that centre it."""
    scale = min(screen[0] // shape[0], screen[1] // shape[1])
    if not scale:
        raise InputError(
            f"patterns of --shape {describe(shape)} do not fit a projector {screen[1]} wide and {screen[0]} high"
        )
    return scale, (screen[0] - scale * shape[0]) // 2, (screen[1] - scale * shape[1]) // 2


def _in_turn(camera: PatternMap, progress: Progress) -> Iterator[Array]:
    count, step = camera.shape[0], max(1, _PIXELS_AT_ONCE // prod(camera.dims))
    for start in range(0, count, step):
        for number, pattern in enumerate(camera.patterns(start, start + step), start):
            progress("writing", number / count)
            yield pattern


def _levels(pattern: Array) -> Array:
    return np.rint(255.0 * pattern).astype(np.uint8)


def _write_stack(stream: IO[bytes], camera: PatternMap, progress: Progress) -> None:
    """Bytes: 0 and 1 for masks, 0 to 255 for fringes."""
    header = {"descr": "|u1", "fortran_order": False, "shape": (camera.shape[0], *camera.dims)}
    np.lib.format.write_array_header_1_0(stream, header)
    for pattern in _in_turn(camera, progress):
        stream.write((_levels(pattern) if pattern.dtype.kind == "f" else pattern).tobytes())


def _write_folder(path: Path, pattern_set: PatternSet, camera: PatternMap, screen: Shape, progress: Progress) -> None:
    from csimaging.io.formats import png

    scale, top, left = placement(pattern_set.shape, screen)
    frame = np.zeros(screen, np.uint8)
    lit = frame[top : top + scale * pattern_set.shape[0], left : left + scale * pattern_set.shape[1]]
    digits = max(4, len(str(camera.shape[0] - 1)))
    layout = {"width": screen[1], "height": screen[0], "scale": scale, "top": top, "left": left}
    target = Path(os.path.realpath(path))
    try:
        _check_folder(path, target)
        with draft_folder(target.parent) as drafts:
            (draft := drafts / "patterns").mkdir()
            for number, pattern in enumerate(_in_turn(camera, progress)):
                lit[...] = _levels(pattern).repeat(scale, axis=1).repeat(scale, axis=0)
                with (draft / f"pattern_{number:0{digits}}.png").open("wb") as stream:
                    png.write_levels(stream, frame, compress_level=3)
            (draft / manifest.NAME).write_bytes(
                manifest.encode(asdict(pattern_set), frames=camera.shape[0], projector=layout)
            )
            if target.exists():
                shutil.copymode(target, draft)
                target.rmdir()  # Fails if anything arrived meanwhile.
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error})") from None


def _check_folder(path: Path, target: Path) -> None:
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist")
    if not target.exists():
        return
    if not target.is_dir():
        raise InputError(f"{path}: is a file, not a folder")
    if any(target.iterdir()):
        raise InputError(f"{path}: is not empty, and patterns never mix with older files; name a new folder")
    if target.samefile(".") or os.path.ismount(target):
        raise InputError(f"{path}: is the current folder or a whole drive; name a new folder inside it")
