"""What ``demo`` and ``reconstruct`` share: solve an acquisition, save what was asked for, and say how it went."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from csimaging.cli import summary, terminal
from csimaging.cli.options import SolveOptions
from csimaging.io import formats, outputs, report
from csimaging.io.acquisition import Acquisition

if TYPE_CHECKING:
    from csimaging.result import Reconstruction

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class Destinations:
    """The files that a reconstruction writes, and those that it must leave alone."""

    images: list[Path]
    report: Path | None
    figure: Path | None
    inputs: list[Path]

    def check(self, part_names: Iterable[str] = ()) -> None:
        """Refuse now what could not be saved after the solve."""
        for path in self.images:
            outputs.check_suffix(path, formats.IMAGE_SUFFIXES, "-o")
        if self.figure is not None:
            outputs.check_suffix(self.figure, FIGURE_SUFFIXES, "--figure")
        parts = [_part_path(path, name) for name in part_names for path in self.images]
        outputs.check_outputs(filter(None, [*self.images, *parts, self.report, self.figure]), self.inputs)

    def save(self, result: "Reconstruction") -> list[Path]:
        """Write every file, or none, and return their names."""
        pictures = dict.fromkeys(self.images, result.image)
        pictures |= {_part_path(path, name): part for path in self.images for name, part in result.parts.items()}
        writers: dict[Path, outputs.Writer] = {
            path: formats.image_writer(path, picture) for path, picture in pictures.items()
        }
        if self.report is not None:
            writers[self.report] = partial(report.write, report=result.report())
        if self.figure is not None:
            writers[self.figure] = partial(result.plot().savefig, format=self.figure.suffix[1:].lower())
        terminal.stop_if_interrupted()
        outputs.write_all(writers)
        return list(writers)


def solve_and_save(acquisition: Acquisition, solve: SolveOptions, destinations: Destinations, *, seed: int) -> None:
    """Reconstruct, write the files, and print the summary."""
    destinations.check(acquisition.part_names)
    with terminal.progress_bar("starting") as progress:
        result = acquisition.reconstruct(seed=seed, progress=progress, **solve.keywords())
        progress("saving", 1)
        saved = destinations.save(result)
    # Printed last, so that a closed pipe costs no file.
    print(
        *summary.of_acquisition(acquisition), *summary.of_result(result, acquisition), summary.of_files(saved), sep="\n"
    )


def _part_path(image: Path, name: str) -> Path:
    return image.with_name(f"{image.stem}.{name}{image.suffix}")
