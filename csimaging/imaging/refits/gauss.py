"""The steps that may follow a Dantzig solve and undo its shrinkage. Each takes and gives a scaled image."""

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.priors.catalogue import BASES
from csimaging.solvers.program import Design
from csimaging.solvers.refit import refit_significant


def refit_gauss(problem: Problem, basis_name: str, x: Array, sigma: float) -> Array:
    """Least squares on the significant coefficients of x in an orthonormal basis."""
    basis = BASES[basis_name](problem.A.dims)
    X = problem.design(basis)
    design = Design(X, problem.y, X.column_norms())
    scaled = basis.adjoint(x).ravel().astype(design.dtype) * X.column_norms() * (problem.scale / design.scale)
    return (basis.forward(refit_significant(design, scaled, sigma, 1e-4)) / problem.scale).astype(x.dtype)


def restore_samples(problem: Problem, x: Array) -> Array:
    """The image nearest x that fits the measurements: for k-space, x with the measured samples put back."""
    if (image := problem.A.data_consistent(problem.unscaled(x), problem.y)) is not None:
        return image / problem.scale
    equations = problem.equations if problem.equations.diagonal is None else problem.precise_equations
    x = x.astype(equations.rhs.dtype)
    return x + problem.correction(equations.rhs - equations.apply(x), equations)
