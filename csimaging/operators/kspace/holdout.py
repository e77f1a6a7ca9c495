"""Which samples of Cartesian k-space to set aside for cross-validation."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.convolution import blurred, frequency_radius, mirrored

# A scan is partial Fourier if it reaches under this share as far on one side as on the other.
_LOPSIDED = 0.75
_FEWEST_UNPAIRED = 8
# The share of its short side that is held out.
_EDGE_SHARE = 0.25


def hold_out_kspace(mask: Array, axes: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """A boolean for each sample of a mask that is centred along ``axes``, true for about this share of them.

    A sample is held the more often the emptier k-space is around it, so that the held ones stand for those that were
    never measured and the dense centre stays whole. k and −k go together, as in a real image each gives the other away.
    """
    sampled = fft.ifftshift(mask, axes)
    emptiness = np.clip(1 - blurred((sampled | mirrored(sampled, axes)).astype(np.float32), 2.0, axes), 0, 1)
    chance = emptiness + 0.1 * frequency_radius(mask.shape, axes)
    chance *= share / max(chance[sampled].mean(), 1e-9)
    draws = rng.random(sampled.shape)
    held = (draws + mirrored(draws, axes)) % 1 < np.minimum(chance, 2 * share)
    return fft.fftshift(held, axes)[mask]


def hold_out_lines(mask: Array, axes: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """The same in whole lines, if the mask consists of like lines along one axis."""
    if (lines := _lines(mask, axes)) is None:
        return hold_out_kspace(mask, axes, share, rng)
    held = np.zeros_like(lines)
    held[lines] = hold_out_kspace(lines, axes, share, rng)
    return np.broadcast_to(held, mask.shape)[mask]


def hold_out_like_missing(mask: Array, share: float, rng: np.random.Generator) -> Array:
    """A boolean for each sample of a centred mask, true for some that lie as the missing ones do.

    The gaps of a partial-Fourier or regular scan are continued towards the centre. Random lines lose about this share
    of their number. Random points lose none, as ``hold_out_kspace`` already stands for those.
    """
    held, axes = np.zeros_like(mask), tuple(range(mask.ndim))
    for taken in _profiles(mask):
        held |= (_short_side_edge(taken.ravel()) | _calibration_edges(taken.ravel())).reshape(taken.shape)
    if held[mask].any() or _lines(mask, axes) is None:
        return held[mask]
    return hold_out_lines(mask, axes, share, rng)


def is_partial_fourier(mask: Array) -> bool:
    """Whether a centred mask stops well short on one side of some axis."""
    return any(_short_side_edge(taken.ravel()).any() for taken in _profiles(mask))


def _lines(mask: Array, axes: tuple[int, ...]) -> Array | None:
    """Which lines are measured, if the mask consists of like lines along one axis."""
    for axis in reversed(axes):
        lines = np.asarray(mask.any(axis=axis, keepdims=True))
        extent = mask.any(axis=tuple(other for other in range(mask.ndim) if other != axis), keepdims=True)
        if len(axes) > 1 and extent.mean() > 0.5 and (mask == lines & extent).all() and not lines.all():
            return lines
    return None


def _profiles(mask: Array) -> list[Array]:
    """For each axis, the places along it at which anything is measured."""
    axes = range(mask.ndim)
    return [np.asarray(mask.any(tuple(other for other in axes if other != axis), keepdims=True)) for axis in axes]


def _short_side_edge(lines: Array) -> Array:
    """The outer lines on the short side of a partial-Fourier scan, whose mirrors are measured too."""
    k = np.arange(len(lines)) - len(lines) // 2
    if -k[lines].min() > k[lines].max():
        k = -k
    short, long = -k[lines].min(), k[lines].max()
    # Random lines thin out, and may end early on one side by chance. Then few lines lie beyond that on the other.
    is_partial = 0 < short < _LOPSIDED * long and np.count_nonzero(lines & (k > short)) >= _FEWEST_UNPAIRED
    return (k < -(1 - _EDGE_SHARE) * short) & is_partial


def _calibration_edges(lines: Array) -> Array:
    """In a regular scan, the calibration lines within a step of a missing one, less those of the regular lattice."""
    taken = np.flatnonzero(lines)
    gaps = np.diff(taken)
    step = int(gaps.max(initial=1))
    starts = taken[:-1][gaps == step]
    index = np.arange(len(lines))
    if step == 1 or len(starts) < 3 or np.ptp(starts % step):
        return np.zeros_like(lines)
    off_lattice = (index - starts[0]) % step > 0
    missing = np.pad(~lines, step)
    outward = np.where(index < len(lines) // 2, missing[: len(lines)], missing[2 * step :])
    return lines & off_lattice & outward & (abs(index - len(lines) // 2) > 2)
