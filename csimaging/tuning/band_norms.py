"""The column norms of AΨ, which are nearly constant within each band of Ψ."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.adapters import Product
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap
from csimaging.tuning.column_norms import column_norms

# Up to this many entries of AΨ, every column is measured.
_EXACT_ENTRIES = 2**18


def band_norms(A: LinearMap, basis: BasisMap, seed: int = 0) -> Array:
    """‖AΨ_i‖₂ in the image's shape: exact for a small image, else the root mean square over each band."""
    bands = basis.bands()
    if A.shape[0] * A.shape[1] <= _EXACT_ENTRIES:
        return column_norms(Product(A, basis), seed).reshape(A.dims)
    if not bands.any():
        return column_norms(A, seed, probes=64).reshape(A.dims)
    rng = np.random.default_rng([seed, 0xBA2D])
    signs = rng.integers(0, 2, A.dims, np.int8) * np.float32(2) - 1
    # Shifted copies of an atom have one norm under a convolution, so there a single atom speaks for its band.
    single = basis.shifted_atoms and A.fourier_diagonal() is not None
    norms = np.empty(bands.max() + 1)
    for band in range(len(norms)):
        members = np.flatnonzero(bands == band)
        members = members[len(members) // 3 :][:1] if single else members
        probe = np.zeros(A.dims, np.float32)
        probe.flat[members] = signs.flat[members]
        norms[band] = np.sqrt(np.square(np.abs(A.forward(basis.forward(probe))), dtype=np.float64).sum() / len(members))
    return norms[bands]
