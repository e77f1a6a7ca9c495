"""K-space has one centre on each encoded axis, near its middle.

Only a clear sign of something else counts. Noise and star fields have no centre at all, and pass.
"""

import numpy as np
from scipy import fft

from csimaging._typing import Array

# A shorter axis says too little.
SHORTEST = 16
AXES = ("rows", "columns")
_MOST_COPIES = 32


def misplaced(kspace: Array, mask: Array) -> str | None:
    """What is wrong with the centre of (coil, row, column) k-space, if anything."""
    if min(mask.shape) < SHORTEST // 2 or not mask.any():
        return None
    energy = (np.abs(kspace) ** 2).sum(axis=0, dtype=np.float64)
    if not kspace.imag.any() and kspace.real.min() >= 0 and energy[mask].std() > 0.1 * energy[mask].mean():
        return (
            "the data are real and never negative, like an image, not k-space, which has a phase; "
            "for an image, use `csimaging simulate`"
        )
    if _is_image(kspace, energy, mask):
        return (
            "the data look like an image, not k-space: their Fourier transform has the one sharp peak; "
            "transform them first, or use `csimaging simulate`"
        )
    if energy.max() < 30 * np.median(energy[mask]):
        return None
    views = [(energy, mask), (energy.T, mask.T)]
    for name, view in zip(AXES, views, strict=True):
        if _are_spokes(*view):
            return (
                f"all the {name} pass through the centre of k-space, as spokes or spirals do; "
                "give --trajectory, or --axes if they are not an encoded axis"
            )
    if shifted := [name for name, view in zip(AXES, views, strict=True) if _peaks_at_the_ends(view[0].sum(axis=1))]:
        return (
            f"k-space peaks at the ends of its {' and '.join(shifted)}; it should be centred, as by fftshift, "
            "unless it is a one-sided echo that needs padding with zeros, or segments that are out of order"
        )
    for name, view in zip(AXES, views, strict=True):
        if (count := _count_centres(*view)) > 1:
            return (
                f"k-space has {count} centres along its {name}: echoes, segments or slices may be counted as lines; "
                "give them an axis of their own, and name it with --axes"
            )
    return None


def _is_image(kspace: Array, energy: Array, mask: Array) -> bool:
    """Whether the transform has the peak and the long tails of k-space. That of a tiny object has no tails."""
    # An image's zeros are its background. Scattered gaps are sampling, which gives any point tails.
    borders = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    if min(mask.shape) <= SHORTEST or borders > 0.3 * np.count_nonzero(mask):
        return False
    other = (np.abs(fft.fft2(fft.ifftshift(kspace, axes=(1, 2)), norm="ortho")) ** 2).sum(axis=0, dtype=np.float64)
    down, across = (fft.fftfreq(n) for n in mask.shape)
    radius = np.hypot(down[:, None], across)
    inner, outer = (np.median(other[(low < radius) & (radius < high)]) for low, high in ((0.06, 0.15), (0.35, 1)))
    is_peaked = other[radius < 0.1].sum() > 0.4 * other.sum() and 4 * _half_count(other) < _half_count(energy)
    return bool(is_peaked and inner > 2 * outer and inner > 1e-9 * other.max())


def _half_count(energy: Array) -> int:
    """How few points hold half of the energy."""
    return int(np.searchsorted(np.cumsum(np.sort(energy, axis=None)[::-1]), energy.sum() / 2)) + 1


def _are_spokes(energy: Array, mask: Array) -> bool:
    """Whether every row has the same sharp peak."""
    energy = energy[mask.mean(axis=1) > 0.5]
    if len(energy) < max(10, 0.75 * len(mask)) or energy.shape[1] < SHORTEST:
        return False
    along, reach = energy.sum(axis=0), energy.shape[1] // 16
    peak = int(along.argmax())
    each = energy[:, max(peak - reach, 0) : peak + reach + 1].sum(axis=1)
    is_sharp = each.sum() > 0.5 * along.sum() and along[peak] > 20 * np.median(along[along > 0])
    return bool(is_sharp and np.quantile(each, 0.2) > 0.25 * each.max())


def _peaks_at_the_ends(profile: Array) -> bool:
    if len(profile) < SHORTEST:
        return False
    end = len(profile) // 16
    return bool(max(profile[:end].max(), profile[-end:].max()) > 4 * profile[2 * end : -2 * end].max())


def _count_centres(energy: Array, mask: Array) -> int:
    """The number of equal blocks of rows that each peak in the same place, with a centre's shoulders."""
    rows = len(energy)
    for count in range(2, min(_MOST_COPIES, rows // SHORTEST) + 1):
        if rows % count:
            continue
        blocks = energy.reshape(count, rows // count, -1)
        profiles = blocks.sum(axis=2)
        places, heights = profiles.argmax(axis=1), profiles.max(axis=1)
        is_inside = np.abs(places - rows / count / 2).max() < rows / count / 3
        if not is_inside or np.ptp(places) > 2 + rows // count // 32 or heights.min() < 0.003 * heights.max():
            continue
        is_sampled_alike = np.ptp(mask.reshape(count, -1).mean(axis=1)) < 0.1 * mask.mean()
        floors = np.array([np.median(profile[profile > 0]) for profile in profiles])
        shoulders = np.sort(profiles, axis=1)[:, -3]
        if is_sampled_alike and (heights > 8 * floors).all() and (shoulders > 2 * floors).all():
            return count
    return 1
