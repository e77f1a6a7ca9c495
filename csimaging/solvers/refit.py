"""The Gauss refit: least squares on the selected columns."""

from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.program import Design, inner

# A direction is weak if unit columns shrink it below this gain, so that fitting it amplifies noise tenfold or more.
_WEAK_GAIN = 0.1
# A weak direction is fitted only if the residual along it is above this many σ.
_EVIDENCE = 3.0
_DENSE_COLUMNS, _DENSE_ENTRIES = 500, 2**23
_MOST_STEPS = 2000


def refit_significant(design: Design, x: Array, sigma: float, tol: float, threshold: float = 1.0) -> Array:
    """β refitted on the columns where the scaled solution x has |β_i| ‖X_i‖ above threshold · σ."""
    noise, size = sigma / design.scale, np.abs(x)
    # Without noise, what is insignificant is what the solver cannot tell from zero.
    significant = np.flatnonzero(size > (threshold * noise if sigma else min(tol, 1e-4) * size.max()))
    return design.coefficients(refit(design, x, significant, noise))


def refit(design: Design, x: Array, support: Array, noise: float) -> Array:
    """min ‖y − Zx‖ over the x with this support, where ``noise`` is σ in the design's scale.

    Along weak directions in which the data show only noise, x keeps the values it came with. That keeps the refit
    stable when the columns are collinear or nearly as many as the rows.
    """
    result = np.zeros_like(x)
    result[support] = x[support]
    if len(support) > _DENSE_COLUMNS or len(support) * design.y.size > _DENSE_ENTRIES:
        return _conjugate_gradients(design, result, support, noise)
    if len(support):
        columns = design.columns(support)
        left, gains, right = np.linalg.svd(columns, full_matrices=False)
        along = left.conj().T @ (design.y - columns @ x[support])
        resolved = gains > design.resolution * gains[0]
        fitted = resolved & ((gains >= _WEAK_GAIN) | (np.abs(along) > _EVIDENCE * noise))
        result[support] += right[fitted].conj().T @ (along[fitted] / gains[fitted])
    return result


def _conjugate_gradients(design: Design, x: Array, support: Array, noise: float) -> Array:
    """CGLS from x. It meets strong directions first, and stops at the first weak one that holds only noise."""
    residual = design.y - design.forward(x)
    direction = np.zeros_like(x)
    floor = design.resolution**2 * inner(design.y, design.y)
    previous = np.inf
    for _ in range(_MOST_STEPS):
        slope = design.adjoint(residual)[support]
        size = inner(slope, slope)
        if size <= floor:
            break
        direction[support] = slope + size / previous * direction[support]
        image = design.forward(direction)
        energy = inner(image, image)
        if energy < _WEAK_GAIN**2 * inner(direction, direction) and size <= _EVIDENCE * noise * sqrt(energy):
            break
        x += size / energy * direction
        residual -= size / energy * image
        previous = size
    return x
