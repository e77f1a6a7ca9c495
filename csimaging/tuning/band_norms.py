"""The column norms of AΨ, which are nearly constant within each band of Ψ."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap
from csimaging.operators.products import Product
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
    diagonal = A.fourier_diagonal()
    order = np.argsort(bands.astype(np.uint16), axis=None, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(bands.ravel()))[:-1])
    if diagonal is not None and basis.shifted_atoms:
        # Shifted copies of an atom have one norm under a convolution, so a single atom speaks for its band.
        return np.array([_atom_norm(basis, members[0], diagonal) for members in groups])[bands]
    rng = np.random.default_rng([seed, 0xBA2D])
    signs = rng.integers(0, 2, A.dims, np.int8) * np.float32(2) - 1
    squares = np.empty(len(groups))
    for band, members in enumerate(groups):
        probe = np.zeros(A.dims, np.float32)
        probe.flat[members] = signs.flat[members]
        squares[band] = np.square(np.abs(A.forward(basis.forward(probe))), dtype=np.float64).sum() / len(members)
    return np.sqrt(squares)[bands]


def _atom_norm(basis: BasisMap, index: int, diagonal: Array) -> float:
    """‖AΨ_i‖ by Parseval. The atom is a product of one line for each axis, so short transforms give its spectrum."""
    unit = np.zeros(basis.dims, np.float32)
    unit.flat[index] = 1
    atom = basis.forward(unit)
    peak = [int(at) for at in np.unravel_index(np.abs(atom).argmax(), atom.shape)]
    for axis in reversed(range(atom.ndim)):
        line = np.moveaxis(atom, axis, -1)[tuple(peak[:axis] + peak[axis + 1 :])]
        power = np.abs(np.fft.fft(line.astype(np.float64))) ** 2
        diagonal = np.einsum("...j,j->...", diagonal, power / power.sum())
    return float(np.sqrt(diagonal))
