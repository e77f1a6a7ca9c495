"""Linear mixtures of the coils: to make their noise white, and to make them fewer."""

import numpy as np

from csimaging._typing import Array

_FEWEST, _MOST, _ENERGY = 8, 16, 0.999


def whitening(covariance: Array) -> tuple[Array, float]:
    """W and σ with W·covariance·Wᴴ = σ²I, where σ² is the coils' mean variance. A dead channel is left out."""
    variances, directions = np.linalg.eigh(covariance.astype(np.complex128))
    live = variances > 1e-6 * variances.max()
    sigma = float(np.sqrt(variances[live].mean()))
    return (directions[:, live] * (sigma / np.sqrt(variances[live]))).conj().T, sigma


def compression(samples: Array) -> Array:
    """Orthonormal rows that mix (coil, sample) data into 8 to 16 virtual coils, the fewest that keep their energy."""
    if len(samples) <= _FEWEST:
        return np.eye(len(samples))
    samples = samples.astype(np.complex128)
    energies, directions = np.linalg.eigh(samples @ samples.conj().T)
    needed = np.searchsorted(np.cumsum(energies[::-1]), _ENERGY * energies.sum()) + 1
    return directions[:, ::-1][:, : np.clip(needed, _FEWEST, _MOST)].conj().T


def mix(matrix: Array, coils: Array) -> Array:
    """The matrix applied along the first axis, in the array's precision."""
    return np.tensordot(matrix.astype(np.result_type(coils, np.complex64)), coils, 1)
