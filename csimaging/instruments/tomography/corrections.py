"""The faults of a beam and a detector, taken out of line integrals that were made from counts."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import CORRECTION
from csimaging.instruments.tomography.counts import filled
from csimaging.instruments.tomography.edges import air_columns, noise_level

# With fewer views, what stays in one column may well be the object.
_VIEWS_FOR_BAD_PIXELS = 8
_VIEWS_FOR_RINGS = 60
# A level stretch at the edge that absorbs more than this is a holder or a slab, and not air under a dimmer beam.
_MOST_DRIFT = 0.15
# A stray photon makes its pixel brighter by more than this, as a logarithm.
_ZINGER = 0.2
# Columns that differ by less than this draw no ring worth a note.
_FAINTEST = 2e-4


def corrected(sinogram: Array, weights: Array, centre: float) -> tuple[Array, Array, list[str]]:
    """The (view, bin) line integrals and weights without drift, bad pixels and rings; and notes."""
    notes = []
    if (drift := beam_drift(sinogram)).any():
        sinogram = sinogram - drift
        notes.append("the beam's brightness in each view was set by the air beside the object")
    is_bad = _bad_pixels(sinogram, weights, centre) & (weights > 0)
    if is_bad.any():
        weights = weights * ~is_bad
        sinogram = filled(sinogram, weights > 0)
        notes.append("the rays of bad pixels were left out")
    if len(sinogram) >= _VIEWS_FOR_RINGS and (stripes := _stripes(sinogram, centre)).any():
        sinogram = sinogram - stripes
        notes.append("offsets of single columns, which would draw rings, were taken out")
    return sinogram, weights, [f"{note}; {CORRECTION}" for note in notes]


def beam_drift(sinogram: Array) -> Array:
    """The line integral of the air in each view, as (view, 1), as far as it stands out from the noise."""
    air = sinogram[:, air_columns(sinogram)]
    if air.shape[1] < 3 or air.mean() > _MOST_DRIFT:
        return np.zeros((len(sinogram), 1))
    levels = np.median(air, axis=1, keepdims=True)
    error = 1.25 * noise_level(air) / np.sqrt(air.shape[1]) + 1e-6
    if levels.std() > 2 * error:
        return levels
    return np.full_like(levels, levels.mean() if abs(levels.mean()) > 4 * error / np.sqrt(len(levels)) else 0)


def despiked(sinogram: Array) -> Array:
    """The median of five bins, which keeps edges and drops whatever is one or two bins wide."""
    padded = np.pad(sinogram, ((0, 0), (2, 2)), mode="reflect")
    return np.partition(np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1), 2)[..., 2]


def _bad_pixels(sinogram: Array, weights: Array, centre: float) -> Array:
    """Columns that stand out from their neighbours in many views, and single rays that a stray photon hit."""
    from scipy.ndimage import median_filter, minimum_filter

    excess, spread = sinogram - despiked(sinogram), 1 / np.sqrt(np.maximum(weights, 1e-6))
    noise = spread * np.median(np.abs(np.diff(sinogram, 2)) / spread[:, 1:-1]) / 0.6745 / np.sqrt(6)
    limit = np.maximum(6 * noise, _ZINGER)
    # A crack is bright too, but never brighter than air, and it is there in the next view if that is close.
    is_alone = sinogram < -limit
    if len(sinogram) >= _VIEWS_FOR_RINGS:
        next_views = np.array([[1, 1, 1], [0, 0, 0], [1, 1, 1]], bool)
        is_alone |= sinogram < minimum_filter(sinogram, footprint=next_views, mode="mirror") - limit
    is_bad = is_alone & (excess < -limit)
    if len(sinogram) >= _VIEWS_FOR_BAD_PIXELS:
        # A pixel that is not linear may be right for some of the levels that it meets.
        level = np.quantile(np.abs(excess), 0.75 if len(sinogram) >= _VIEWS_FOR_RINGS else 0.5, axis=0)
        usual = np.maximum(median_filter(level, 21, mode="mirror"), np.median(noise, axis=0))
        is_bad |= (level > np.maximum(4 * usual, 0.02)) & ~_is_mirrored(excess.mean(axis=0), centre, reach=2)
    return is_bad


def _stripes(sinogram: Array, centre: float) -> Array:
    """The offset of each column from its neighbours that most views agree on."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    def detail(values: Array, width: float) -> Array:
        """What is narrower than the width. Taking the blur off twice leaves nothing of a parabola."""
        for _ in range(2):
            values = values - gaussian_filter1d(values, width, mode="nearest")
        return values

    fine = detail(sinogram, 3)
    offsets = np.median(fine, axis=0)
    error = 1.86 * np.median(np.abs(fine - offsets), axis=0) / np.sqrt(len(sinogram))
    # Every column is off a little. That is the detector's doing as far as both halves of the scan agree on it.
    first, second = (np.median(half, axis=0) for half in np.array_split(fine, 2))
    spread, chance = (np.median(np.abs(each)) / 0.6745 for each in (offsets, (first - second) / 2))
    # An object that changes little as it turns agrees too, but its offsets run smoothly from column to column.
    is_rough = noise_level(offsets) > max(1.5 * noise_level((first - second) / 2), 0.5 * spread)
    is_uneven = is_rough and spread > 1.5 * chance and _is_mirrored(offsets, centre).mean() < 0.75
    variance = spread**2 - chance**2 if is_uneven else 0
    is_strong = np.abs(offsets) > 3.5 * np.maximum(spread, error) + 1e-6
    # The edge of a round object near the axis stays in its columns too, but it also bends the view on a larger scale.
    bend = np.abs(detail(gaussian_filter1d(np.median(sinogram, axis=0), 3, mode="nearest"), 4))
    is_object = is_strong & (_is_mirrored(offsets, centre) | (np.abs(offsets) < 2 * maximum_filter1d(bend, 13)))
    shares = np.where(is_strong, 1, variance / (variance + error**2 + 1e-12))
    stripes = np.where(maximum_filter1d(is_object, 13), 0, shares * offsets)
    return stripes * (variance > _FAINTEST**2 or np.any(np.abs(stripes) > np.maximum(6 * error, 10 * _FAINTEST)))


def _is_mirrored(offsets: Array, centre: float, reach: int = 1) -> Array:
    """Whether the column across the axis has a like offset, as it has for a ring of the object but not for a fault."""
    columns = np.arange(len(offsets))
    across = [
        np.interp(np.floor(2 * centre) - columns + step, columns, offsets, 0, 0) for step in range(1 - reach, 1 + reach)
    ]
    return np.max(across * np.sign(offsets), axis=0) > 0.4 * np.abs(offsets)
