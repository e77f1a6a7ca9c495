"""What the outermost bins of a sinogram show: air, or an object that does not fit."""

import numpy as np

from csimaging._typing import Array

# A round object that overhangs the detector by a quarter of a percent of its width is this thick there, of its most.
_OVERHANG = 0.1


def rim_width(bins: int) -> int:
    """How many bins at each end stand for what is beside the object."""
    return max(bins // 50, 2)


def noise_level(sinogram: Array) -> float:
    """The standard deviation of a typical ray, from second differences along the detector."""
    return float(np.median(np.abs(np.diff(sinogram, 2))) / 0.6745 / np.sqrt(6))


def is_truncated(sinograms: Array) -> bool:
    """Whether the object overhangs the detector in any of these (slice, view, bin) line integrals."""
    ends = np.stack([np.median(sinograms[..., :3], axis=-1), np.median(sinograms[..., -3:], axis=-1)])
    outermost = np.minimum(ends, np.stack([sinograms[..., 0], sinograms[..., -1]]))
    thickest = np.quantile(sinograms.max(axis=-1), 0.9, axis=-1).max()
    return bool(np.quantile(outermost, 0.9, axis=-1).max() > _OVERHANG * thickest + 2 * noise_level(sinograms))


def air_columns(sinogram: Array) -> Array:
    """The outer columns that the object never covers. The line integrals may be off by a constant in each view.

    Air is a level stretch that is as low as anything in the sinogram.
    """
    count, bins = sinogram.shape
    profile, rim = sinogram.mean(axis=0), rim_width(bins)
    level = min(np.median(profile[:rim]), np.median(profile[-rim:]))
    tolerance = 0.01 * (profile.max() - level) + 3 * noise_level(sinogram) / np.sqrt(count)
    is_outer = np.minimum(np.arange(bins), np.arange(bins)[::-1]) < 4 * rim
    columns = np.flatnonzero(is_outer & (abs(profile - level) <= tolerance))
    is_lowest = np.quantile(profile, 0.1) > level - 5 * tolerance
    return columns if is_lowest and len(columns) > 1.5 * rim else columns[:0]
