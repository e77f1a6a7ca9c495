"""Acquisitions made rather than read: a simulated scan of an image, or part of a full scan."""

from dataclasses import replace

import numpy as np

from csimaging import imaging
from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, SINGLE_PIXEL, Acquisition, masked_operator
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.calibration import centre
from csimaging.operators.kspace import masks
from csimaging.operators.kspace.fourier import centred_ifft

# Scanners often blank a line or two at the edge of a scan that is otherwise full.
_NEARLY_FULL = 0.95


def simulate(
    image: Array, *, sensing: str, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
) -> Acquisition:
    """Measure an image with ``ratio`` measurements a pixel and noise of level ``sigma``."""
    # The sampling draws from `seed` itself; the noise must not repeat those numbers.
    noise_seed = seed + 1
    if sensing == SINGLE_PIXEL:
        from csimaging.operators.patterns.single_pixel import SinglePixelMap

        if mask_kind is not None:
            raise InputError("--mask-kind does not apply to single-pixel sensing")
        patterns = SinglePixelMap.bernoulli(image.shape, ratio=ratio, seed=seed)
        readings = imaging.measure(patterns, image, sigma=sigma, seed=noise_seed)
        return Acquisition(sensing, image.shape, readings, patterns=patterns, sigma=sigma, truth=image)
    mask = _draw_mask(sensing, mask_kind, image.shape, ratio, seed)
    samples = imaging.measure(masked_operator(sensing, mask), image, sigma=sigma, seed=noise_seed)
    return Acquisition(sensing, image.shape, samples.ravel(), mask=mask, sigma=sigma, truth=image)


def undersample(
    full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None = None, raw: bool = False
) -> Acquisition:
    """Keep a share of a full scan. Its own picture becomes the truth, unless it has one."""
    if full.sensing == SINGLE_PIXEL:
        from csimaging.instruments.camera import fewer_readings

        if mask_kind is not None:
            raise InputError("--mask-kind does not apply to single-pixel sensing")
        return fewer_readings.keep(full, ratio, raw=raw)
    if full.mask is None:
        raise InputError("--keep does not apply to a trajectory")
    if full.ratio < _NEARLY_FULL:
        raise InputError(f"--keep needs a fully sampled scan, and this one is {full.ratio:.0%} sampled")
    grid = np.zeros((*full.measurements.shape[:-1], *full.shape), full.measurements.dtype)
    grid[..., full.mask] = full.measurements
    mask = full.mask & _draw_mask(full.sensing, mask_kind, full.shape, ratio, seed)
    truth = _picture(grid, full) if full.truth is None else full.truth
    return replace(full, measurements=np.ascontiguousarray(grid[..., mask]), mask=mask, truth=truth)


def _picture(grid: Array, full: Acquisition) -> Array:
    """The picture of a full scan: with several coils, their root sum of squares."""
    picture = centred_ifft(grid) if full.sensing == FOURIER else grid
    if picture.ndim == 3:
        picture = np.linalg.norm(picture, axis=0)
    if full.maps is not None:
        strength = np.linalg.norm(full.maps, axis=0)
        picture = np.divide(np.abs(picture), strength, out=np.zeros(full.shape), where=strength > 1e-6 * strength.max())
    return picture[centre(full.shape, full.image_shape)]


def _draw_mask(sensing: str, kind: str | None, shape: Shape, ratio: float, seed: int) -> Array:
    kind = kind or ("variable-density" if sensing == FOURIER else "uniform")
    return getattr(masks, kind.replace("-", "_"))(shape, ratio=ratio, seed=seed)
