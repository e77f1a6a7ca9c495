"""The step of the bounds' dual variable, in one pass over complex numbers in single precision."""

import numpy as np

from csimaging._kernels.jit import lean_kernel
from csimaging._typing import Array

# Unsigned indices spare numba's check for negative ones, which would stop the loop from vectorising.
U = np.uint64


@lean_kernel
def step_bounds(
    fitted: Array, wanted: Array, u: Array, steps: Array, thresholds: Array, relaxation: np.float32
) -> None:
    """With v = shrink(u + steps · (wanted − fitted), thresholds): fitted becomes 2v − u, and u moves towards v.

    All are flat, and the first three have two floats for each entry of the others.
    """
    for entry in range(U(len(steps))):
        i, j = U(2) * entry, U(2) * entry + U(1)
        a, b = u[i] + steps[entry] * (wanted[i] - fitted[i]), u[j] + steps[entry] * (wanted[j] - fitted[j])
        size = np.sqrt(a * a + b * b + np.float32(1e-37))
        kept = max(size - thresholds[entry], np.float32(0)) / size
        a, b = a * kept - u[i], b * kept - u[j]
        fitted[i], fitted[j] = u[i] + a + a, u[j] + b + b
        u[i] += relaxation * a
        u[j] += relaxation * b
