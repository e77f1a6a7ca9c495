"""The values of λ that a path visits by default."""

from math import ceil, log

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.program import Design

_RATIO, _MOST_VALUES = 0.8, 50
# The grid ends at this λ, well inside the noise, or at this share of its start if that is lower.
_LEAST_LAM, _LEAST_SHARE = 0.25, 0.1


def lam_grid(design: Design, sigma: float) -> Array:
    """Geometrically falling λ, from the least that gives β = 0. σ must be above zero."""
    # Rounding must not leave the first bound just short of the largest correlation.
    first = design.scale / sigma * (1 + 1e-12)
    last = min(_LEAST_LAM, _LEAST_SHARE * first)
    return np.geomspace(first, last, min(ceil(log(last / first, _RATIO)) + 1, _MOST_VALUES))
