"""Colour pictures, as three grey ones."""

from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.reconstruction import Reconstruction
from csimaging.instruments.prepared import Prepared

# Brightness and two colour differences. The last two are far smoother than red, green or blue, and as the rows are
# orthonormal all three have the same noise.
_OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def to_opponents(y: Array) -> Array:
    """Brightness and two colour differences, from red, green and blue rows of readings."""
    return (_OPPONENTS @ y).astype(y.dtype)


class PreparedColours(Prepared):
    """A problem for each row of y, from ``to_opponents``. x and the picture are (row, column, 3)."""

    def solve(self, **options: Any) -> Reconstruction:
        """The choices for brightness serve all three."""
        from csimaging.imaging import reconstruct

        (brightness, *differences), options = self.y, options | {"sigma": self.sigma}
        first = reconstruct(self.A, brightness, **options)
        rest = options | first.choices
        if rest.get("domain") == "nonnegative":
            rest["domain"] = "real"
        results = [first, *(reconstruct(self.A, channel, **rest) for channel in differences)]
        merged: dict[str, Any] = {
            name: np.stack([getattr(result, name) for result in results], -1).astype(first.image.dtype)
            for name in ("image", "linear", "solution")
        }
        if first.converged is not None:
            merged |= {name: max(getattr(result, name) for result in results) for name in ("gap", "violation", "tol")}
            merged |= {"converged": all(result.converged for result in results)}
            merged |= {"dual": np.stack([np.asarray(result.dual) for result in results], -1)}
        return replace(first, **merged, iterations=sum(result.iterations for result in results))

    def picture(self, x: Array) -> Array:
        return (x @ _OPPONENTS).astype(x.dtype)
