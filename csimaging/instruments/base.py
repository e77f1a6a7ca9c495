"""What the rest of the package asks of a kind of instrument."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.errors import InputError, ModelWarning
from csimaging.instruments.prepared import Prepared, stacked
from csimaging.io.scan_file import ScanFile
from csimaging.io.source import Source
from csimaging.operators.base import LinearMap

# An acquisition, and the notes on what was done to it.
Inspected = tuple[Acquisition, tuple[str, ...]]


class Instrument(ABC):
    """All that differs from one kind of sensing to another. It holds no data."""

    # The ``sensing`` of its acquisitions.
    name: str
    # The mask that it draws unless told another, or None if it samples with no mask.
    mask_kind: str | None = None
    # What a simulation measures unless told otherwise.
    phantom = "shepp-logan"
    phantom_shape: Shape = (64, 64)
    # The components into which a reconstruction splits the picture.
    part_names: tuple[str, ...] = ()
    # Whether ``prepare`` makes corrections that ``raw`` leaves out.
    has_corrections = False
    # Whether several of its pictures can be one problem.
    can_join = True
    # The options of `csimaging.reconstruct` that mean nothing to it.
    refused_options: tuple[str, ...] = ()

    # From a file to an acquisition. ``hints`` is of the class in the instrument's row of the registry.

    @abstractmethod
    def read(self, source: Source, hints: Any) -> Series:
        """The measurements in a file that does not describe its own sampling."""

    def read_format(self, source: Source, format_name: str, hints: Any) -> Series:
        """The measurements in a file that the recogniser in its row gave this name."""
        return self.read(source, hints)

    def completed(self, series: Series, hints: Any) -> Series:
        """The series, which may be that of a scan.npz, with the options that are ``for_any_file``."""
        return series

    def files_beside(self, source: Source, format_name: str) -> dict[str, list[Path]]:
        """The files that may belong to a recognised one, by the option that would take them. ``info`` tries them."""
        return {}

    def resembles_measurements(self, array: Any, source: Source) -> bool:
        """Whether ``info`` should prefer this to the other arrays of its file."""
        return False

    @abstractmethod
    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        """The entries of a scan.npz that hold the sampling."""

    @abstractmethod
    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        """The fields of an ``Acquisition`` that those entries give."""

    # From an acquisition to a picture.

    @abstractmethod
    def operator(self, acquisition: Acquisition) -> LinearMap:
        """The map from the scene to one channel's measurements, as they were taken."""

    def inspected(self, acquisitions: Sequence[Acquisition], *, raw: bool) -> list[Inspected]:
        """Pictures of one scan with their damage mended, unless ``raw``, and with warnings of what cannot be."""
        return [(each, () if raw else each.repairs) for each in acquisitions]

    def prepare(self, acquisition: Acquisition, *, raw: bool = False) -> Prepared:
        """The problem to solve. This is the one place where the acquisition's σ becomes the solver's."""
        A = self.operator(acquisition)
        return Prepared(A, acquisition.measurements, acquisition.sigma, crop=acquisition.crop)

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        """``prepare``, with unknowns for which these options of the solve hold if they do for the picture."""
        return self.prepare(acquisition, raw=raw)

    def prepare_joint(self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False) -> Prepared:
        """One problem for several pictures, in C order of the leading axes of ``grid``, which is that of x."""
        return stacked([self.prepare(each, raw=raw) for each in acquisitions], grid.shape)

    def corrected(self, series: Series) -> tuple[Series, tuple[str, ...]]:
        """The series with the corrections that all its pictures must share, which ``raw`` leaves out; and notes."""
        return series, ()

    def comparable(self, acquisition: Acquisition, model: Acquisition) -> Acquisition:
        """The acquisition, set to give a picture that can be blended with those of all others that follow ``model``."""
        return acquisition

    def grid(self, acquisition: Acquisition) -> Grid:
        """The axes of the finished picture."""
        return Grid.of(acquisition.image_shape)

    def reconstruct(
        self,
        acquisition: Acquisition,
        *,
        raw: bool = False,
        sigma: float | None = None,
        truth: Any = None,
        **options: Any,
    ) -> Reconstruction:
        """Prepare, solve and finish. ``sigma`` replaces the prepared problem's, and ``truth`` the acquisition's."""
        started, grid = perf_counter(), self.grid(acquisition)
        truth = acquisition.truth if truth is None else np.asarray(truth)
        if truth is not None and truth.shape != grid.shape:
            raise InputError(f"truth has shape {truth.shape}, but the picture has shape {grid.shape}")
        acquisition, repairs = self.inspected([acquisition], raw=raw)[0]
        prepared = self.prepare_for(acquisition, options, raw=raw)
        prepared = replace(prepared, notes=(*repairs, *prepared.notes))
        if sigma is not None:
            prepared = replace(prepared, sigma=sigma)
        doubts = (*acquisition.warnings, *prepared.warnings)
        for text in doubts:
            warnings.warn(text, ModelWarning, stacklevel=3)
        result = prepared.finish(prepared.solve(**options))
        return replace(
            result, warnings=doubts + result.warnings, truth=truth, grid=grid, seconds=perf_counter() - started
        )

    def reconstruct_joint(
        self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False, **options: Any
    ) -> Reconstruction:
        """The same for the pictures of ``prepare_joint``. Their truths and their readers' warnings are left out."""
        started, prepared = perf_counter(), self.prepare_joint(acquisitions, grid, raw=raw)
        result = prepared.finish(replace(prepared, grid=grid).solve(**options))
        return replace(result, warnings=prepared.warnings + result.warnings, seconds=perf_counter() - started)

    # Acquisitions that are made, not read.

    @abstractmethod
    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        """A random sampling with ``ratio`` measurements a pixel, as fields of an ``Acquisition``."""

    def check_simulation(self, pixels: int, ratio: float) -> None:  # noqa: B027 (Most samplings are small.)
        """Refuse, without drawing it, a sampling that would be too large."""

    def simulate(
        self, image: Array, *, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
    ) -> Acquisition:
        """Measure an image with ``ratio`` measurements a pixel and noise of level ``sigma``."""
        from csimaging.imaging import measure

        sampling = self.draw_sampling(image.shape, ratio=ratio, seed=seed, mask_kind=mask_kind)
        unmeasured = Acquisition(self.name, image.shape, np.empty(0), sigma=sigma, truth=image, **sampling)
        # The sampling draws from `seed` itself; the noise must not repeat those numbers.
        y = measure(self.operator(unmeasured), image, sigma=sigma, seed=seed + 1)
        return replace(unmeasured, measurements=y.ravel())

    @abstractmethod
    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        """A share of a full scan. Its own picture becomes the truth, unless it has one."""

    # What is said of an acquisition.

    def coils(self, acquisition: Acquisition) -> int:
        """The number of receive coils."""
        return 1

    def needs_pooling(self, acquisition: Acquisition) -> bool:
        """Whether the picture relies on the other frames of its series for its calibration."""
        return False

    def is_fully_sampled(self, acquisition: Acquisition) -> bool:
        """Whether the measurements leave nothing for other pictures to fill in."""
        return False

    def knows_sigma(self, acquisition: Acquisition) -> bool:
        """Whether σ is stated or measured apart, and so not estimated from the measurements."""
        return acquisition.sigma is not None

    def linear_name(self, acquisition: Acquisition) -> str:
        """What its users call the linear picture."""
        return "linear"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        """What was measured, in a few words. ``ratio`` is that of the whole scan, and a count is a picture's mean."""
        return f"{round(ratio * prod(acquisition.shape) * acquisition.channels):,} measurements ({ratio:.1%})"

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        """The lines of ``info``, by label."""
        count, sigma = round(ratio * prod(acquisition.shape)), acquisition.sigma
        noise = (
            "not stated; the reconstruction estimates it" if sigma is None else f"sigma {sigma:.3g}, stated in the file"
        )
        return {"sampling": f"{ratio:.1%}, {count:,} measurements", "noise": noise}
