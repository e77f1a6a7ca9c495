"""Sampling masks: boolean arrays over centred k-space, each of which keeps the centre sample.

A mask keeps round(ratio × size) samples and at least one; ``lines`` and ``radial`` come as near to that as whole lines
allow.
"""

from collections.abc import Callable
from math import cos, pi, sin, sqrt

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.operators._checks import Size, as_plane, as_shape, generator, share_of

__all__ = ["lines", "poisson_disc", "radial", "spiral", "uniform", "variable_density"]

# The radius, as a share of the half-width, within which a density stops rising.
_CORE = 0.04
_GOLDEN_ANGLE = pi * (sqrt(5) - 1) / 2
_BISECTIONS = 16


def uniform(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw a mask in which every sample but the centre is equally likely.

    Args:
        shape: The lengths of any number of axes, or the side of a square.
        ratio: The share of the samples to keep, above 0 and at most 1.
        seed: Seeds the draw.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> print(cs.masks.uniform(32, ratio=0.25).sum())
        256
    """
    return _smallest(generator(seed).random(as_shape(shape, square=True, any_axes=True)), ratio)


def variable_density(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw a mask with a full centre, around which the density falls as 1 / radius².

    Args:
        shape: The lengths of any number of axes, or the side of a square.
        ratio: The share of the samples to keep, above 0 and at most 1.
        seed: Seeds the draw.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> mask = cs.masks.variable_density((8, 32, 32), ratio=0.25)
        >>> print(mask.shape, mask.mean())
        (8, 32, 32) 0.25
    """
    radius = _radius(as_shape(shape, square=True, any_axes=True))
    return _smallest(generator(seed).random(radius.shape) * (radius + _CORE) ** 2, ratio)


def poisson_disc(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw random samples that keep their distance from each other. The distance grows with the radius.

    Args:
        shape: (rows, columns), or the side of a square.
        ratio: The share of the samples to keep, above 0 and at most 1.
        seed: Seeds the draw.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> print(cs.masks.poisson_disc(32, ratio=0.25).sum())
        256
    """
    from csimaging._kernels.darts import throw_darts

    rows, columns = as_plane(shape)
    count = share_of(rows * columns, ratio)
    spacing = _radius((rows, columns)) + 4 * _CORE
    order = generator(seed).permutation(spacing.size)
    centre = rows // 2 * columns + columns // 2
    order = np.concatenate([[centre], order[order != centre]])
    # At the lower end of the range no disc reaches a neighbour, so there are always enough samples.
    scale = _last_true(
        lambda s: len(throw_darts(order, s * spacing)) >= count, 0.5 / spacing.max(), 8 * (rows + columns)
    )
    kept = throw_darts(order, scale * spacing)
    # The few samples too many go from the edge, where they matter least.
    kept = kept[np.argsort(spacing.take(kept), kind="stable")[:count]]
    mask = np.zeros((rows, columns), bool)
    mask.flat[kept] = True
    return mask


def lines(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw whole rows, as a Cartesian scanner takes them: all those near the centre, and fewer further out.

    Args:
        shape: (rows, columns), or the side of a square.
        ratio: The share of the rows to keep, above 0 and at most 1.
        seed: Seeds the draw.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> print(cs.masks.lines(32, ratio=0.25).all(axis=1).sum())
        8
    """
    rows, columns = as_plane(shape)
    return np.repeat(variable_density((rows,), ratio, seed)[:, None], columns, axis=1)


def radial(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw lines through the centre of the grid, each turned from the last by the golden angle.

    Args:
        shape: (rows, columns), or the side of a square.
        ratio: The share of the samples to keep, above 0 and at most 1. It is met to the nearest line.
        seed: Seeds the angle of the first line.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> print(cs.masks.radial(64, ratio=0.3).mean().round(1))
        0.3
    """
    rows, columns = as_plane(shape)
    count = share_of(rows * columns, ratio)
    first_angle = generator(seed).uniform(0, pi)
    mask, kept = np.zeros((rows, columns), bool), 0
    # Golden angles leave no gap of twice the mean, so this many lines cross every sample.
    for line in range(8 * max(rows, columns)):
        crossed = _line_through_centre(rows, columns, first_angle + line * _GOLDEN_ANGLE)
        added = int(np.count_nonzero(~mask[crossed]))
        if kept and kept + added / 2 >= count:
            break
        mask[crossed], kept = True, kept + added
    return mask


def spiral(shape: Size, ratio: float, seed: int = 0) -> Array:
    """Draw one spiral arm on the grid, a sample wide, whose turns lie further apart as it goes out.

    Args:
        shape: (rows, columns), or the side of a square.
        ratio: The share of the samples to keep, above 0 and at most 1.
        seed: Seeds the angle by which the arm is turned.

    Returns:
        A boolean array of that shape, over centred k-space.

    Examples:
        >>> import csimaging as cs
        >>> print(cs.masks.spiral(32, ratio=0.25).sum())
        256
    """
    rows, columns = as_plane(shape)
    count = share_of(rows * columns, ratio)
    down, across = _coordinates((rows, columns))
    radius, angle = _radius((rows, columns)), np.arctan2(down, across)
    # The arm is where pitch × log(radius + core) − angle / 2π is whole. `slope` is the log's gradient, per sample.
    slope = np.hypot(np.sin(angle) * 2 / rows, np.cos(angle) * 2 / columns) / (radius + _CORE)
    pitch = _last_true(lambda p: np.minimum(p * slope, 1).sum() <= count, 0.5 / slope.sum(), 1 / slope.min())
    turns = pitch * np.log(radius + _CORE) - angle / (2 * pi) + generator(seed).random()
    return _smallest(np.abs(turns - np.rint(turns)) / slope, ratio)


_BY_NAME: dict[str, Callable[..., Array]] = {
    mask.__name__.replace("_", "-"): mask for mask in (uniform, variable_density, poisson_disc, lines, radial, spiral)
}


def _coordinates(shape: Shape) -> tuple[Array, ...]:
    """Each axis from −1 to 1, with 0 at n // 2, shaped to broadcast."""
    return np.ix_(*((np.arange(length) - length // 2) / (length / 2) for length in shape))


def _radius(shape: Shape) -> Array:
    return np.sqrt(sum(along**2 for along in _coordinates(shape)))


def _smallest(keys: Array, ratio: float) -> Array:
    """The mask of the centre and the smallest keys. It overwrites the centre's key."""
    keys[tuple(length // 2 for length in keys.shape)] = -np.inf
    mask = np.zeros(keys.shape, bool)
    mask.flat[np.argsort(keys, axis=None, kind="stable")[: share_of(keys.size, ratio)]] = True
    return mask


def _last_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """A value that passes the test, near where it starts to fail. ``low`` must pass."""
    for _ in range(_BISECTIONS):
        middle = sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _line_through_centre(rows: int, columns: int, angle: float) -> tuple[Array, Array]:
    """The samples nearest to a line, one for each step along its steeper axis."""
    down, across = rows * sin(angle), columns * cos(angle)
    reach = max(rows, columns) // 2
    steps = np.arange(-reach, reach + 1) / max(abs(down), abs(across))
    row, column = np.rint(steps * down).astype(int) + rows // 2, np.rint(steps * across).astype(int) + columns // 2
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return row[inside], column[inside]
