"""Which pixels reached the top of their sensor's range."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import CORRECTION

# A pile-up has this many pixels, and this many times as many as any of the next few levels.
_FEWEST, _EXCESS, _NEXT_LEVELS = 5, 2, 4
# A drawn picture has this share of its other pixels on plateaus too, or is mostly its top one.
_FLAT_SHARE, _BACKGROUND_SHARE = 0.3, 0.5
# With more of its pixels left out than this, a picture is mostly inferred.
_MOST_LEFT_OUT = 0.3


def is_piled_up(values: Array) -> bool:
    """Whether far more values equal the largest than equal any of those just below it."""
    top = values.max()
    count = np.count_nonzero(values == top)
    if not _FEWEST <= count < values.size:
        return False
    below = np.unique(values[values < top], return_counts=True)[1][-_NEXT_LEVELS:]
    return bool(count > _EXCESS * below.max())


def saturated(values: Array, kernel: Array) -> Array:
    """The pixels of one channel of a blurred picture that would have been brighter, given its kernel of sum 1."""
    nowhere = np.zeros(values.shape, bool)
    if not is_piled_up(values):
        return nowhere
    from scipy import ndimage

    at_top, below = values == values.max(), values.max() - values
    is_flat = ndimage.maximum_filter(values, 3) == ndimage.minimum_filter(values, 3)
    if is_flat[~at_top].mean() > _FLAT_SHARE or (is_flat & at_top).mean() > _BACKGROUND_SHARE:
        return nowhere if _is_reached_gently(below, kernel) else at_top
    # Where only the noise reaches the top, leaving those pixels out would darken the picture more than they do.
    bends = np.abs(np.diff(values, 2))[~ndimage.maximum_filter(at_top, 3)[..., 1:-1]]
    noise = np.median(bends) / 0.675 / np.sqrt(6) if bends.size else 0.0
    free = ndimage.uniform_filter(1.0 * ~at_top, 5)
    return at_top & ~((free > 0.3) & (ndimage.uniform_filter(below, 5) < 1.5 * noise * free))


def remarks(is_saturated: Array) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The note on leaving them out, and the warning if they are many."""
    count, are_many = np.count_nonzero(is_saturated), bool(is_saturated.mean() > _MOST_LEFT_OUT)
    return (
        (f"{count:,} saturated pixels are left out; {CORRECTION}",) * bool(count),
        (f"{is_saturated.mean():.0%} of the pixels are saturated, so the bright parts are guessed",) * are_many,
    )


def _is_reached_gently(below: Array, kernel: Array) -> bool:
    """Beside a plateau of the scene, only the kernel's rim sees anything darker. A clipped slope is steeper."""
    rounding = below[below > 0].min()
    body = kernel > 0.01 * kernel.max()
    for axis in range(below.ndim):
        profile = np.moveaxis(np.pad(body, 1), axis, 0)
        weights = np.moveaxis(np.pad(kernel, 1), axis, 0)
        rim = max(weights[profile & ~np.roll(profile, shift, 0)].sum() for shift in (1, -1)) + kernel[~body].sum()
        lines = np.moveaxis(below, axis, 0)
        steps = (lines[1:] + lines[:-1])[(lines[1:] == 0) != (lines[:-1] == 0)]
        if steps.size and np.median(steps) > rim * below.max() + min(rounding, below.max() / 100):
            return False
    return True
