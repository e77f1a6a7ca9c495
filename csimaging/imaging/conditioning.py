"""How strong an operator is, overall and at each frequency: what the solvers scale their steps by."""

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap
from csimaging.operators.convolution import Spectra, mirrored
from csimaging.solvers.analysis_program import NormalEquations
from csimaging.solvers.krylov import top_eigenvalue

_SAFETY = 1.02


def gain_and_envelope(A: LinearMap) -> tuple[float, Array]:
    """A number g and a Fourier diagonal d, typically 1, such that AᴴA is at most g·d."""
    diagonal = A.fourier_diagonal()
    if diagonal is not None:
        return float(diagonal.max()) or 1.0, np.ones(A.dims)
    start = np.random.default_rng(0).standard_normal(A.dims)
    rough = float(np.linalg.norm(A.normal(start)) / np.linalg.norm(start))
    if not np.isfinite(rough):
        raise InputError("the operator holds NaN or infinite values")
    if not rough:
        return 1.0, np.ones(A.dims)
    if 1e-15 < rough < 1e15:
        start = start.astype(np.float32)
    start = start.astype(np.result_type(start, np.complex64)) if A.dtype.kind == "c" else start
    envelope = A.fourier_envelope()
    if envelope is None:
        return _SAFETY * rough * top_eigenvalue(lambda x: A.normal(x) / rough, start), np.ones(A.dims)
    envelope = np.maximum(envelope, mirrored(envelope))
    envelope /= np.median(envelope)
    spectra = Spectra(start)
    flatten = spectra.gains(envelope**-0.5)
    top = top_eigenvalue(lambda x: spectra.filter(flatten, A.normal(spectra.filter(flatten, x)) / rough), start)
    return _SAFETY * rough * top, envelope


def row_steps(equations: NormalEquations, basis: BasisMap) -> Array | float:
    """A step m_i for each constraint, such that NΨ diag(m) ΨᴴN is at most 1 where N is not diagonal.

    Where the sampling density varies by orders of magnitude, as along radial spokes, each band gets its own.
    """
    if equations.diagonal is not None or equations.envelope.max() == 1:
        return 1.0
    bands, spectra = basis.bands(), equations.spectra
    start = np.random.default_rng(0).standard_normal(bands.shape).astype(equations.rhs.dtype)
    strengths = np.empty(bands.max() + 1, start.real.dtype)
    for band in range(len(strengths)):
        inside = bands == band
        strengths[band] = top_eigenvalue(
            lambda u, inside=inside: inside * basis.adjoint(spectra.filter(equations.gains**2, basis.forward(u))),  # type: ignore[misc]
            inside * start,
            steps=4,
        )
    steps = 1 / strengths[bands]

    def squared(x: Array) -> Array:
        return equations.apply(basis.forward(steps * basis.adjoint(equations.apply(x))))

    return steps / (_SAFETY * top_eigenvalue(squared, start, steps=10))
