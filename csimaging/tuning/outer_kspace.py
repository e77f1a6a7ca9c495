"""A rough σ for Cartesian k-space."""

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap


def outer_sigma(A: LinearMap, y: Array) -> float:
    """σ from the median modulus of the outermost tenth of the samples. Any signal there makes it too large."""
    diagonal = A.fourier_diagonal()
    if diagonal is None:
        raise InputError("give sigma: it can be estimated for Cartesian k-space only")
    radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, A.dims), indexing="ij"))
    outer = (diagonal > 0) & (radius >= np.quantile(radius[diagonal > 0], 0.9))
    samples = np.fft.fft2(A.adjoint(y), norm="ortho")[outer] / np.sqrt(diagonal[outer])
    return float(np.median(np.abs(samples)) / np.sqrt(np.log(2)))
