"""A camera or a microscope with a known point-spread function."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log, pi, prod, sqrt
from time import perf_counter
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.base import Instrument
from csimaging.instruments.optics import colour, psf
from csimaging.instruments.optics.blur_reading import read_series
from csimaging.instruments.optics.blur_setup import BLUR, Setup
from csimaging.instruments.optics.hints import BlurHints
from csimaging.instruments.optics.noise import GAUSSIAN, POISSON, noise_of
from csimaging.instruments.prepared import Prepared, stacked
from csimaging.io.limits import describe
from csimaging.io.scan_file import ScanFile
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.operators._checks import share_of
from csimaging.operators.base import LinearMap
from csimaging.operators.optics.blur import BlurMap
from csimaging.operators.weighted import WeightedMap

# A simulated blur passes a frequency if it keeps this much of its amplitude.
_PASSED = 0.01
# The colours share their weights if all but this share of the pixels are within this factor of the common variance.
_UNLIKE_SHARE, _ALIKE = 0.02, 2.0
_NO_KEEP = "--keep does not apply to a blurred picture; csimaging simulate --sensing blur makes one from a sharp one"


class Blur(Instrument):
    """Every pixel of a sensor, of a scene under a point-spread function."""

    name = BLUR
    has_corrections = True

    def read(self, source: Source, hints: BlurHints) -> Series:
        if hints.pictures_are_scans:
            raise InputError(f"{source}: {_NO_KEEP}")
        if hints.psf is None:
            raise IncompleteError(f"{source}: a blurred picture needs --psf", "--psf PSF")
        return read_series(source, hints.psf, hints)

    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        return {"psf": acquisition.setup.kernels[0], "steps": acquisition.setup.steps}

    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        kernel, steps = scan.entry("psf", "iuf", None), tuple(scan.entry("steps", "iu", (len(scan.shape),)).tolist())
        if kernel.ndim != len(scan.shape):
            raise InputError(f"{scan.source}: 'psf' is {describe(kernel.shape)}, for a {describe(scan.shape)} picture")
        with error_context(scan.source):
            psf.check(kernel[None], scan.shape)
            count = BlurMap(scan.shape, kernel, step=steps).shape[0]
        if count != scan.measurements.size or np.iscomplexobj(scan.measurements):
            raise InputError(f"{scan.source}: its measurements are not the {count:,} real pixels of its sensor")
        return {"setup": Setup(psf.kernels(kernel[None]), steps)}

    def operator(self, acquisition: Acquisition) -> BlurMap:
        return BlurMap(acquisition.shape, acquisition.setup.kernels[0], step=acquisition.setup.steps)

    def prepare(self, acquisition: Acquisition, *, raw: bool = False) -> Prepared:
        return self.prepare_for(acquisition, {}, raw=raw)

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        setup: Setup = acquisition.setup
        kernels = setup.raw_kernels if raw and setup.raw_kernels is not None else setup.kernels
        maps: list[LinearMap] = [BlurMap(acquisition.shape, kernel, step=setup.steps) for kernel in kernels]
        sampling, y = maps[0].sampling_picture(), acquisition.measurements.reshape(-1, *maps[0].dimsd)
        kind = _stated_noise(options, y)
        if not raw:
            y = y - np.reshape(setup.dark, (-1, *(1,) * (y.ndim - 1))).astype(y.dtype)
        is_used = np.ones(y.shape, bool)
        for left_out in (setup.is_missing, None if raw else setup.is_saturated):
            if left_out is not None:
                is_used &= ~left_out.reshape(y.shape)
        noise = noise_of(y, is_used, kernels, setup.steps, kind or (GAUSSIAN if acquisition.sigma == 0 else None))
        variances = np.ones(y.shape) if noise.variances is None else noise.variances
        as_opponents = len(maps) == 1 and colour.allow_opponents(options) and _are_alike(variances, is_used)
        if as_opponents:
            is_used, variances = np.all(is_used, axis=0, keepdims=True), variances.mean(axis=0)
        gains = is_used / np.sqrt(variances)
        plain = colour.of_channels(maps * (len(y) // len(maps)), list(y), None, as_opponents=as_opponents)
        maps *= len(gains) // len(maps)
        # The linear picture is what the sensor saw, so it needs no weights.
        if (gains != 1).any() and options.get("method") != "linear":
            maps = [WeightedMap(A, its) for A, its in zip(maps, gains, strict=True)]
            y = (gains * y).astype(y.dtype)
        sigma = noise.sigma if acquisition.sigma is None else acquisition.sigma
        prepared = colour.of_channels(maps * (len(y) // len(maps)), list(y), sigma, as_opponents=as_opponents)
        return replace(prepared, sampling=sampling, linear=plain.A.linear_image(plain.y), noise=noise.kind)

    def reconstruct_joint(
        self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False, **options: Any
    ) -> Reconstruction:
        colour.refuse_joining(acquisitions)
        started = perf_counter()
        prepared = stacked([self.prepare_for(each, options, raw=raw) for each in acquisitions], grid.shape)
        result = prepared.finish(replace(prepared, grid=grid).solve(**options))
        return replace(result, seconds=perf_counter() - started)

    def grid(self, acquisition: Acquisition) -> Grid:
        return colour.grid_of(acquisition)

    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        """A Gaussian blur that passes ``ratio`` of the frequencies."""
        if mask_kind is not None:
            raise InputError("--mask-kind does not apply to blur")
        cutoff = sqrt(share_of(prod(shape), ratio) / prod(shape) / pi)
        return {"setup": Setup(psf.gaussian(sqrt(-log(_PASSED) / 2) / (pi * cutoff), shape)[None], (1, 1))}

    def simulate(
        self, image: Array, *, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
    ) -> Acquisition:
        if np.iscomplexobj(image):
            raise InputError("a blur is of a real picture, and this one is complex")
        return super().simulate(image, ratio=ratio, sigma=sigma, seed=seed, mask_kind=mask_kind)

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        raise InputError(_NO_KEEP)

    def is_fully_sampled(self, acquisition: Acquisition) -> bool:
        return acquisition.ratio == 1

    def linear_name(self, acquisition: Acquisition) -> str:
        return "blurred"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        setup: Setup = acquisition.setup
        sensor = describe(tuple(length // step for length, step in zip(acquisition.shape, setup.steps, strict=True)))
        words = f"a point-spread function of {describe(setup.kernels.shape[1:])}"
        return "colour, " * (acquisition.channels == 3) + words + f", on a sensor of {sensor}" * (ratio < 1)

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        facts = super().facts(acquisition, ratio) | {"sampling": self.summary(acquisition, ratio)}
        return facts | {
            f"warning {at}" if at > 1 else "warning": text for at, text in enumerate(acquisition.warnings, 1)
        }


def _stated_noise(options: Mapping[str, Any], y: Array) -> str | None:
    kind: str | None = options.get("noise")
    if kind not in (None, GAUSSIAN, POISSON):
        raise InputError(f"noise must be {GAUSSIAN} or {POISSON}, not {kind!r}")
    if kind == POISSON and y.min() < 0:
        raise InputError(f"noise poisson needs photon counts, but the measurements go down to {y.min():g}")
    return kind


def _are_alike(variances: Array, is_used: Array) -> bool:
    """Whether one weight a pixel would do for all its colours."""
    is_unlike = (is_used != is_used[0]) | (np.abs(np.log(variances / variances.mean(axis=0))) > log(_ALIKE))
    return bool(is_unlike.any(axis=0).mean() <= _UNLIKE_SHARE)
