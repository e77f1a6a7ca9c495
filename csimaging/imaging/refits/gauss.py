"""The Gauss refit of a picture."""

from csimaging._typing import Array
from csimaging.imaging.refits.base import Context, Refit
from csimaging.solvers.program import Design
from csimaging.solvers.refit import refit_significant


class GaussRefit(Refit):
    """Least squares on the significant coefficients of x in an orthonormal basis."""

    name, steps, needs_basis = "gauss", ("Gauss refit",), True

    def apply(self, context: Context, x: Array) -> Array:
        problem = context.problem
        basis = context.prior.basis(problem.grid)
        X = problem.design(basis)
        design = Design(X, problem.y, X.column_norms())
        scaled = basis.adjoint(x).ravel().astype(design.dtype) * X.column_norms() * (problem.scale / design.scale)
        return (basis.forward(refit_significant(design, scaled, context.sigma, 1e-4)) / problem.scale).astype(x.dtype)
