"""Conjugate gradients and Lanczos, for Hermitian positive semi-definite maps given as functions."""

from collections.abc import Callable

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.program import inner

Apply = Callable[[Array], Array]


def conjugate_gradients(
    apply: Apply,
    rhs: Array,
    *,
    steps: int,
    tol: float = 1e-4,
    weakest: float = 0.0,
    start: Array | None = None,
    residual: Array | None = None,
    precondition: Apply = np.asarray,
) -> Array:
    """Solve apply(x) = rhs, until the residual has fallen by ``tol`` or the steps run out.

    It also stops at a direction whose gain is at most ``weakest``, as a null space seen through rounding error has.
    A caller that knows the ``residual`` of ``start`` may give it, and finds that of the result in its place.
    """
    x = np.zeros_like(rhs) if start is None else start.copy()
    if residual is None:
        residual = rhs.copy() if start is None else rhs - apply(x)
    direction = precondition(residual).copy()
    size = inner(residual, direction)
    # Below rounding error, a singular map would send x far along its null space.
    floor = max(tol**2 * size, float(8 * np.finfo(rhs.dtype).eps) ** 2 * inner(rhs, precondition(rhs)))
    for _ in range(steps):
        if size <= floor:
            break
        image = apply(direction)
        curvature = inner(direction, image)
        if curvature <= (weakest and weakest * inner(direction, direction)):
            break
        x += size / curvature * direction
        residual -= size / curvature * image
        smoothed, previous = precondition(residual), size
        size = inner(residual, smoothed)
        direction *= size / previous
        direction += smoothed
    return x


def top_eigenvalue(apply: Apply, start: Array, steps: int = 12) -> float:
    """An estimate, from above, of the largest eigenvalue."""
    vector, previous = start / np.linalg.norm(start), np.zeros_like(start)
    diagonal, beside = [], [0.0]
    for _ in range(steps):
        image = apply(vector) - beside[-1] * previous
        diagonal.append(inner(vector, image))
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if beside[-1] <= 1e-4 * max(diagonal):
            break
        vector, previous = image / beside[-1], vector
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:-1], -1))
    # A Ritz value falls short of an eigenvalue by at most its residual.
    return float(values[-1] + beside[-1] * abs(vectors[-1, -1]))
