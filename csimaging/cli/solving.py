"""What ``demo`` and ``reconstruct`` share: solve a series, save what was asked for, and say how it went."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from csimaging._typing import Array
from csimaging.cli import summary, terminal
from csimaging.cli.options import SolveOptions
from csimaging.cli.series_solving import Solved, solve_series
from csimaging.data.series import Series
from csimaging.io import outputs, report
from csimaging.io.formats import registry as formats
from csimaging.workflow.parallel.pool import Pool

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class Destinations:
    """The files that a reconstruction writes, and those that it must leave alone."""

    images: list[Path]
    report: Path | None
    figure: Path | None
    inputs: list[Path]

    def check(
        self, axes: Mapping[str, int] | None = None, part_names: Iterable[str] = (), *, colour: bool = False
    ) -> None:
        """Refuse now what could not be saved after the solve."""
        outputs.check_outputs(self.files(axes, part_names, colour=colour), self.inputs)

    def files(
        self, axes: Mapping[str, int] | None = None, part_names: Iterable[str] = (), *, colour: bool = False
    ) -> list[Path]:
        """Every file that an image with these leading axes and parts would become."""
        for path in self.images:
            outputs.check_suffix(path, formats.IMAGE_SUFFIXES, "-o")
        if self.figure is not None:
            outputs.check_suffix(self.figure, FIGURE_SUFFIXES, "--figure")
        parts = [_part_path(path, name) for name in part_names for path in self.images]
        files = [
            file for path in (*self.images, *parts) for file in formats.output_paths(path, axes or {}, colour=colour)
        ]
        return [*files, *filter(None, [self.report, self.figure])]

    def save(self, solved: Solved, series: Series, *, colour: bool = False) -> list[Path]:
        """Write every file, or none, and return their names."""
        images = dict.fromkeys(self.images, solved.image)
        images |= {_part_path(path, name): part for path in self.images for name, part in solved.shown.parts.items()}
        writers: dict[Path, outputs.Writer] = {}
        for path, image in images.items():
            arranged, axes = _arranged(image, series, path)
            writers |= formats.image_writers(path, arranged, axes=axes, voxel_size=series.voxel_size, colour=colour)
        if self.report is not None:
            writers[self.report] = partial(report.write, report=solved.report)
        if self.figure is not None:
            writers[self.figure] = partial(solved.shown.plot().savefig, format=self.figure.suffix[1:].lower())
        terminal.stop_if_interrupted()
        outputs.write_all(writers)
        return list(writers)


def solve_and_save(
    series: Series,
    solve: SolveOptions,
    destinations: Destinations,
    *,
    pool: Pool,
    seed: int,
    source: object,
    raw: bool = False,
) -> None:
    """Reconstruct, write the files, and print the summary."""
    with terminal.progress_bar("starting") as progress:
        middle = series.load(series.middle())
        destinations.check(series.axes, middle.part_names, colour=middle.is_colour)
        solved = solve_series(series, middle, source, progress, pool, seed=seed, raw=raw, **solve.keywords())
        progress("saving", 1)
        saved = destinations.save(solved, series, colour=middle.is_colour)
    # Printed last, so that a closed pipe costs no file.
    lines = [*summary.of_acquisition(middle, series), *summary.of_result(solved.report, middle)]
    print(*lines, summary.of_files(saved), sep="\n")


def _arranged(image: Array, series: Series, path: Path) -> tuple[Array, dict[str, int]]:
    """The image and its leading axes as they are saved. A volume gets back the order of its k-space's axes."""
    known = formats.output_format(path)
    if series.readout_axis is None or "slice" not in series.axes or known.file_per_picture:
        return image, series.axes
    volume = np.moveaxis(image, -3, series.readout_axis - 3)
    outer = {name: length for name, length in series.axes.items() if name != "slice"}
    if known is formats.CFL:
        return np.moveaxis(volume, -1, -3), outer | {"partition": volume.shape[-1]}
    return volume, outer | {"slice": volume.shape[-3]}


def _part_path(image: Path, name: str) -> Path:
    suffix = image.name[-7:] if image.name.lower().endswith(".nii.gz") else image.suffix
    return image.with_name(f"{image.name.removesuffix(suffix)}.{name}{suffix}")
