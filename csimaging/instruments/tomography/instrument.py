"""Tomography with a parallel or a fan beam."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import hypot, prod
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.base import Inspected, Instrument
from csimaging.instruments.prepared import Prepared
from csimaging.instruments.tomography import corrections, coverage, truncation
from csimaging.instruments.tomography.hints import TomographyHints
from csimaging.instruments.tomography.reading import read_series
from csimaging.instruments.tomography.sinogram_setup import TOMOGRAPHY, Setup
from csimaging.io import images
from csimaging.io.formats.registry import TIFF, identify
from csimaging.io.limits import check_array_size
from csimaging.io.scan_file import ScanFile
from csimaging.io.source import Source, error_context
from csimaging.operators._checks import share_of
from csimaging.operators.radon import RadonMap

# From this many views for each bin, a slice's own views leave its neighbours nothing to add.
_FULL = 0.5
_FLAGS = ("is_counted", "is_corrected", "is_truncated", "fills_corners")


class Tomography(Instrument):
    """The line integrals through a slice, in views from several angles."""

    name = TOMOGRAPHY
    has_corrections = True

    def read(self, source: Source, hints: TomographyHints) -> Series:
        if images.is_phantom(source) and not hints.pictures_are_scans:
            raise InputError(f"{source}: is a phantom, and holds no views; give --keep, or use csimaging simulate")
        if hints.pictures_are_scans and hints.angles is None and _is_only_a_picture(source):
            image = images.read_image(source, phantom_shape=hints.shape or images.PHANTOM_SHAPE)
            return Series.of(self.simulate(image, ratio=1, sigma=0, seed=0))
        return read_series(source, hints)

    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        setup: Setup = acquisition.setup
        entries = {name: getattr(setup, name) for name in ("angles", "centre", "weights", *_FLAGS)}
        weights = np.empty(0) if setup.weights is None else setup.weights.ravel()
        return entries | {"source_distance": setup.source_distance or 0.0, "weights": weights}

    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        angles, weights = scan.entry("angles", "iuf", None), scan.entry("weights", "iuf", None)
        bins, spare = divmod(scan.measurements.size, max(angles.size, 1))
        if spare or np.iscomplexobj(scan.measurements):
            raise InputError(f"{scan.source}: its measurements are not {angles.size} real views of one length")
        if weights.size not in (0, scan.measurements.size) or not np.all((weights >= 0) & (weights < np.inf)):
            raise InputError(f"{scan.source}: 'weights' must be empty, or 0 or more for each measurement")
        centre, distance = (scan.entry(name, "iuf", ()).item() for name in ("centre", "source_distance"))
        with error_context(scan.source):
            RadonMap(scan.shape, angles, distance or None, bins=bins, centre=centre)  # It refuses a bad geometry.
        flags = {name: scan.entry(name, "b", ()).item() for name in _FLAGS}
        known = weights.reshape(-1, bins) if weights.size else None
        return {"setup": Setup(angles.astype(float), bins, centre, distance or None, known, **flags)}

    def operator(self, acquisition: Acquisition) -> RadonMap:
        setup: Setup = acquisition.setup
        return RadonMap(acquisition.shape, setup.angles, setup.source_distance, bins=setup.bins, centre=setup.centre)

    def inspected(self, acquisitions: Sequence[Acquisition], *, raw: bool) -> list[Inspected]:
        return super().inspected([each if raw else _corrected(each) for each in acquisitions], raw=raw)

    def prepare(self, acquisition: Acquisition, *, raw: bool = False) -> Prepared:
        setup: Setup = acquisition.setup
        A, y, weights = self.operator(acquisition), _sinogram(acquisition), setup.weights
        disc = None if setup.fills_corners else A.disc()
        if setup.is_truncated:
            A, y, weights = truncation.widened(setup, y)
            # Only the circle that every view sees is shown.
            disc = np.hypot(*(np.indices(A.dims) - A.dims[0] // 2)) <= setup.bins / 2
        A = A if disc is None else A.within_disc()
        if weights is not None:
            gains = np.sqrt(weights).astype(y.dtype)
            A, y = A.with_gains(gains), gains * y
        return Prepared(
            A,
            y,
            acquisition.sigma,
            gain=disc,
            crop=acquisition.shape,
            noise="poisson" if setup.is_counted else None,
            report_entries={"centre": float(setup.centre)},
        )

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        return self.prepare(_under(options, acquisition), raw=raw)

    def reconstruct_joint(
        self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False, **options: Any
    ) -> Reconstruction:
        setup: Setup = acquisitions[0].setup
        if setup.is_truncated:
            grid = replace(grid, axes={**grid.axes, **dict.fromkeys(("row", "column"), truncation.wider_side(setup))})
        return super().reconstruct_joint([_under(options, each) for each in acquisitions], grid, raw=raw, **options)

    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        _refuse_mask(mask_kind)
        return {"setup": _even_views(shape, ratio, fills_corners=True)}

    def simulate(
        self, image: Array, *, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
    ) -> Acquisition:
        """The detector is as wide as the picture if that lies within its disc, and else as wide as its diagonal."""
        from csimaging.imaging import measure

        _refuse_mask(mask_kind)
        if np.iscomplexobj(image):
            raise InputError("tomography measures a real picture, and this one is complex")
        setup = _even_views(image.shape, ratio, fills_corners=bool(image[~RadonMap(image.shape, [0]).disc()].any()))
        unmeasured = Acquisition(self.name, image.shape, np.empty(0), sigma=sigma, truth=image, setup=setup)
        y = measure(self.operator(unmeasured), image, sigma=sigma, seed=seed + 1)
        return replace(unmeasured, measurements=y.ravel())

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        _refuse_mask(mask_kind)
        full = full if raw else _corrected(full)
        setup, truth = full.setup, full.truth
        if truth is None:
            prepared = self.prepare(full)
            assert isinstance(prepared.A, RadonMap)
            truth = prepared.picture(prepared.A.linear_image(prepared.y))
        count = share_of(len(setup.angles), ratio)
        kept = coverage.evenly_spread(setup.angles, count, is_fan=setup.source_distance is not None)
        fewer = replace(
            setup, angles=setup.angles[kept], weights=None if setup.weights is None else setup.weights[kept]
        )
        return replace(full, measurements=_sinogram(full)[kept].ravel(), truth=truth, setup=fewer)

    def is_fully_sampled(self, acquisition: Acquisition) -> bool:
        setup: Setup = acquisition.setup
        return len(setup.angles) >= _FULL * setup.bins and not coverage.missing_wedge(setup.angles)

    def linear_name(self, acquisition: Acquisition) -> str:
        return "filtered back-projection"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        return f"{len(acquisition.setup.angles):,} views of {acquisition.setup.bins:,} bins"

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        setup: Setup = acquisition.setup
        fan, first, last = setup.source_distance, setup.angles.min(), setup.angles.max()
        return {
            "sampling": f"{self.summary(acquisition, ratio)}, from {first:g} to {last:g} degrees",
            "beam": "parallel" if fan is None else f"a fan, from {fan:g} pixels before the axis",
            "centre": f"column {setup.centre:g}",
            "noise": super().facts(acquisition, ratio)["noise"],
        } | {f"warning {at}" if at > 1 else "warning": text for at, text in enumerate(acquisition.warnings, 1)}


def _is_only_a_picture(source: Source) -> bool:
    """A TIFF is left out, as it is more likely a sinogram that lacks its angles."""
    return images.is_phantom(source) or (
        source.path.is_file() and images.is_picture(source) and identify(source) is not TIFF
    )


def _sinogram(acquisition: Acquisition) -> Array:
    return acquisition.measurements.reshape(-1, acquisition.setup.bins)


def _corrected(acquisition: Acquisition) -> Acquisition:
    setup: Setup = acquisition.setup
    if not setup.is_counted or setup.is_corrected or setup.weights is None:
        return acquisition
    sinogram, weights, notes = corrections.corrected(_sinogram(acquisition), setup.weights, setup.centre)
    values = sinogram.astype(acquisition.measurements.dtype).ravel()
    return replace(
        acquisition, measurements=values, repairs=tuple(notes), setup=replace(setup, weights=weights, is_corrected=True)
    )


def _under(options: Mapping[str, Any], acquisition: Acquisition) -> Acquisition:
    """The acquisition with one weight for all the rays that are in, if its noise is said to be Gaussian."""
    setup: Setup = acquisition.setup
    if options.get("noise") != "gaussian" or setup.weights is None:
        return acquisition
    weights = None if setup.weights.all() else (setup.weights > 0).astype(np.float32)
    return replace(acquisition, setup=replace(setup, weights=weights, is_counted=False))


def _even_views(shape: Shape, ratio: float, *, fills_corners: bool) -> Setup:
    """Parallel views over half a turn, with ``ratio`` rays for each pixel."""
    bins = int(hypot(*shape)) + 3 if fills_corners else min(shape)
    count = max(round(share_of(prod(shape), ratio) / bins), 1)
    check_array_size("the sinogram", (count, bins), 8)
    return Setup(np.arange(count) * 180 / count, bins, bins // 2, fills_corners=fills_corners)


def _refuse_mask(mask_kind: str | None) -> None:
    if mask_kind is not None:
        raise InputError("--mask-kind does not apply to tomography, whose views are evenly spread")
