"""The files that a command writes for one reconstruction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from csimaging.data import saving
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.instruments.registry import instrument_of
from csimaging.io import outputs, report
from csimaging.workflow.series_solving import grid_of


@dataclass(frozen=True)
class Destinations:
    """Where the image and any error map go, each in any number of formats, and the report and the figure."""

    images: Sequence[Path]
    report: Path | None = None
    figure: Path | None = None
    keep_dims: bool = False
    error_maps: Sequence[Path] = ()

    def keywords(self) -> dict[str, bool]:
        """The options of `csimaging.reconstruct` that these files call for."""
        return {"error_map": True} if self.error_maps else {}

    def check(self, inputs: Sequence[Path], series: Series | None = None) -> None:
        """Refuse now what could not be saved after the solve."""
        outputs.check_outputs(self.files(series), [*inputs, *(() if series is None else series.inputs)])

    def files(self, series: Series | None = None) -> list[Path]:
        """Every file that this series would become or, before it is read, one grey picture."""
        grid = Grid.of((1, 1)) if series is None else grid_of(series)
        parts = () if series is None else instrument_of(series.middle_picture).part_names
        images = [*saving.image_paths(self.images, grid, parts), *saving.image_paths(self.error_maps, grid, ())]
        if self.figure is not None:
            outputs.check_suffix(self.figure, outputs.FIGURE_SUFFIXES, "--figure")
        return [*images, *filter(None, [self.report, self.figure])]

    def noted(self, result: Reconstruction) -> Reconstruction:
        """The result with the notes on its files."""
        notes = saving.image_notes([*self.images, *self.error_maps], result.image_grid(), keep_dims=self.keep_dims)
        return replace(result, notes=(*result.notes, *notes)) if notes else result

    def save(self, result: Reconstruction, checkpoint: Callable[[], None]) -> list[Path]:
        """Write every file, or none, and return their names. ``checkpoint`` may still stop it, by raising."""
        grid = result.image_grid()
        writers = saving.image_writers(self.images, result.image, grid, result.parts, keep_dims=self.keep_dims)
        if result.error_map is not None:
            writers |= saving.image_writers(self.error_maps, result.error_map, grid, {}, keep_dims=self.keep_dims)
        if self.report is not None:
            writers[self.report] = partial(report.write, report=self.noted(result).report())
        if self.figure is not None:
            writers[self.figure] = partial(result.plot().savefig, format=self.figure.suffix[1:].lower())
        checkpoint()
        outputs.write_all(writers)
        saving.warn_of_leftovers([*self.images, *self.error_maps], grid, result.parts, [*writers, *result.inputs])
        return list(writers)
