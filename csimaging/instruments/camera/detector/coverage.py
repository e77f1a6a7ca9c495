"""Which readings cannot be left out, because no others measure their part of the scene."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap

_PROBES = 32
# A pixel counts as measured while the remaining patterns hold this share of its column's energy.
_LEAST_SHARE = 0.15
_ROUNDING = 1e-4


def irreplaceable(A: LinearMap, suspects: Array) -> Array:
    """The suspects that see a pixel which would go unmeasured without them all.

    What every pattern has in common is ignored, as the bright ground of a dark dot locates nothing.
    """
    if suspects.all() or not suspects.any():
        return suspects.copy()
    rng, others = np.random.default_rng(0), ~suspects

    def column_energies(rows: Array) -> Array:
        total = np.zeros(A.dims)
        for _ in range(_PROBES):
            signs = rng.choice([-1.0, 1.0], len(rows)) * rows
            total += np.abs(A.adjoint(signs - others * signs.sum() / others.sum())) ** 2
        return total

    lost, left = column_energies(suspects), column_energies(others)
    unmeasured = (left < _LEAST_SHARE * (left + lost)) & (lost > _ROUNDING * lost.max())
    # Unequal brightness keeps a signed pattern from cancelling.
    response = A.forward(unmeasured * rng.uniform(1, 2, A.dims))
    response = np.abs(response - np.median(response[others].real))
    return suspects & (response > _ROUNDING * response.max())
