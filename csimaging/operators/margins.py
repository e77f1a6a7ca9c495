"""Room around a picture that does not wrap. Priors are periodic, and would else join its opposite edges."""

from collections.abc import Collection

from scipy import fft

from csimaging._typing import Shape

# The reach of the widest built-in frame.
MARGIN = 3


def widened(shape: Shape, axes: Collection[int], reach: Shape | None = None) -> Shape:
    """The shape with at least the margin, or this ``reach``, on both sides of these axes, and quick to transform."""
    return tuple(
        fft.next_fast_len(length + 2 * max(each, MARGIN), real=True) if axis in axes else length
        for axis, (length, each) in enumerate(zip(shape, reach or [0] * len(shape), strict=True))
    )


def inside(wide: Shape, shape: Shape) -> tuple[slice, ...]:
    """Where the picture lies in the wider one. Their pixels at ``n // 2`` coincide."""
    return tuple(slice(m // 2 - n // 2, m // 2 - n // 2 + n) for m, n in zip(wide, shape, strict=True))
