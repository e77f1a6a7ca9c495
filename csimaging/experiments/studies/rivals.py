"""The estimators that the paper sets beside the Dantzig selector, for small real problems.

Each convex program returns its coefficients and whether its solver finished.
"""

import numpy as np
from scipy import linalg, optimize

from csimaging._typing import Array

# A relative residual below this is an exact fit.
_EXACT_FIT = 1e-9


def bounded_residual(X: Array, y: Array, bound: float) -> tuple[Array, bool]:
    """min ‖b‖₁ s.t. ‖y − Xb‖∞ ≤ bound. At bound 0 this is basis pursuit."""
    p = X.shape[1]
    within = optimize.LinearConstraint(np.hstack([X, -X]), y - bound, y + bound)
    # With no integer variables this is HiGHS's LP solver, and unlike linprog it takes two-sided rows.
    found = optimize.milp(np.ones(2 * p), constraints=within, options={"presolve": False})
    return (found.x[:p] - found.x[p:], True) if found.success else (np.zeros(p), False)


def ball_lasso(X: Array, y: Array, radius: float) -> tuple[Array, bool]:
    """min ‖y − Xb‖ s.t. ‖b‖₁ ≤ radius. Where many b fit y exactly, the one of least ℓ1 norm."""
    # The best residual is the point nearest 0 in the hull of the residuals at the ball's corners. Non-negative least
    # squares, with a row that asks for a unit sum, gives that point's weights up to a factor.
    corners = radius * np.hstack([X, -X]) - y[:, None]
    system = np.vstack([corners / np.abs(corners).max(), np.ones(corners.shape[1])])
    try:
        weights, _ = optimize.nnls(system, np.append(np.zeros(len(y)), 1), maxiter=100 * system.shape[1])
    except RuntimeError:
        return np.zeros(X.shape[1]), False
    positive, negative = np.split(weights / weights.sum(), 2)
    coef = radius * (positive - negative)
    if np.linalg.norm(y - X @ coef) <= _EXACT_FIT * np.linalg.norm(y):
        return bounded_residual(X, y, 0)
    return coef, True


def least_fit(X: Array, y: Array, bound: float) -> tuple[Array, bool]:
    """Form (8): min ‖Xb‖ s.t. ‖Xᵀ(y − Xb)‖∞ ≤ bound. That fixes only Xb, so b is its preimage of least ℓ1 norm."""
    basis, scale = linalg.orth(X), np.linalg.norm(y) or 1.0
    correlations = X.T @ y
    found = optimize.minimize(
        lambda fit: (fit @ fit / 2, fit),
        basis.T @ y / scale,
        jac=True,
        method="SLSQP",
        constraints=optimize.LinearConstraint(
            X.T @ basis, (correlations - bound) / scale, (correlations + bound) / scale
        ),
        options={"ftol": 1e-12},
    )
    coef, converged = bounded_residual(X, scale * (basis @ found.x), 0)
    return coef, converged and bool(found.success)


def greedy_selection(X: Array, y: Array, steps: int) -> Array:
    """Least squares on columns of unit norm, each picked as the most correlated with the residual so far."""
    coef, picked = np.zeros(X.shape[1]), []
    for _ in range(steps):
        picked.append(int(np.abs(X.T @ (y - X @ coef)).argmax()))
        coef[picked] = linalg.lstsq(X[:, picked], y)[0]
    return coef
