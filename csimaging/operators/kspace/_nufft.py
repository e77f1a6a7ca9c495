"""finufft, set up for this package's conventions."""

from typing import Any

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array, Shape


def plan(kind: int, points: Array, shape: Shape, tolerance: float, dtype: str = "complex128", **options: Any) -> Any:
    """An unscaled transform from points to pixels (kind 1) or back (kind 2), with the origin at n // 2."""
    finufft = require("finufft", "mri", "non-Cartesian sampling")
    # Several threads would add their shares in a different order each time.
    made = finufft.Plan(kind, shape, eps=tolerance, isign=1 if kind == 1 else -1, dtype=dtype, nthreads=1, **options)
    made.setpts(*np.ascontiguousarray(2 * np.pi * points.T, np.finfo(dtype).dtype))
    return made
