"""Colour pictures, as three grey ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.reconstruction import Reconstruction
from csimaging.imaging.reconstructing import reconstruct
from csimaging.operators.base import LinearMap

# Brightness and two colour differences. The last two are far smoother than red, green or blue, and as the rows are
# orthonormal all three have the same noise.
_OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def reconstruct_colour(A: LinearMap, y: Array, **options: Any) -> Reconstruction:
    """A (row, column, 3) picture from red, green and blue rows of y. The choices for brightness serve all three."""
    brightness, *differences = (_OPPONENTS @ y).astype(y.dtype)
    first = reconstruct(A, brightness, **options)
    rest = options | first.choices
    if rest.get("domain") == "nonnegative":
        rest["domain"] = "real"
    results = [first, *(reconstruct(A, channel, **rest) for channel in differences)]
    merged: dict[str, Any] = {
        name: (np.stack([getattr(result, name) for result in results], -1) @ _OPPONENTS).astype(first.image.dtype)
        for name in ("image", "linear", "solution")
    }
    if first.converged is not None:
        merged |= {name: max(getattr(result, name) for result in results) for name in ("gap", "violation", "tol")}
        merged |= {"converged": all(result.converged for result in results)}
        merged |= {"dual": np.stack([np.asarray(result.dual) for result in results], -1)}
    return replace(first, **merged, iterations=sum(result.iterations for result in results))
