"""The Dantzig selector, the Lasso and their Gauss refits, for y = Xβ + z with E|z_j|² = σ²."""

from typing import Any

from numpy.typing import ArrayLike

from csimaging._arguments import check_amount
from csimaging._typing import Progress
from csimaging.regression.fitting import Fit, Fitter
from csimaging.solvers.certificate import progress_monitor
from csimaging.tuning.lam_rules import check_lam

__all__ = ["Fit", "dantzig", "gauss_dantzig", "gauss_lasso", "lasso"]

_THRESHOLD = 1.0


def dantzig(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """Estimate a sparse vector β from y = Xβ + z by the Dantzig selector.

    It solves ``min ‖β‖₁`` subject to ``|X_iᴴ(y − Xβ)| ≤ λσ‖X_i‖₂`` for every column i. At σ = 0 that is basis pursuit.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lam: λ, in noise levels: a number, ``"monte-carlo"`` (the median of the largest correlation of a column with
            simulated noise), ``"universal"`` (√(2 log p), or √(log p) for complex noise) or ``"cv"`` (5-fold
            cross-validation).
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The p coefficients, with the certificate of the solve.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> fit = cs.dantzig(X, y, sigma=0.01)
        >>> fit.support.tolist(), fit.converged
        ([3, 70], True)
    """
    return _fit("dantzig", X, y, sigma, lam, tol, max_iter, solver, seed, progress)


def gauss_dantzig(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    threshold: float = _THRESHOLD,
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """Select columns by ``dantzig``, and refit them by least squares to undo its shrinkage.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lam: λ, in noise levels: a number, ``"monte-carlo"`` (the median of the largest correlation of a column with
            simulated noise), ``"universal"`` (√(2 log p), or √(log p) for complex noise) or ``"cv"`` (5-fold
            cross-validation).
        threshold: Column i is refitted if ``|β_i| ‖X_i‖₂ > threshold · σ``, and the others get zero.
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The refit in ``coef``, with the Dantzig selector's ``solution`` and its certificate.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> fit = cs.gauss_dantzig(X, y, sigma=0.1)
        >>> fit.coef[fit.support].round(3).tolist()
        [2.0, -1.0]
    """
    return _fit("gauss_dantzig", X, y, sigma, lam, tol, max_iter, solver, seed, progress, threshold)


def lasso(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """Estimate a sparse vector β from y = Xβ + z by the Lasso.

    It solves ``min ½‖y − Xβ‖² + λσ Σ ‖X_i‖₂ |β_i|``. At σ = 0 it is basis pursuit, as solved by ``dantzig``.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lam: λ, in noise levels: a number, ``"monte-carlo"`` (the median of the largest correlation of a column with
            simulated noise), ``"universal"`` (√(2 log p), or √(log p) for complex noise) or ``"cv"`` (5-fold
            cross-validation).
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The p coefficients, with the certificate of the solve.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> cs.lasso(X, y, sigma=0.01).support.tolist()
        [3, 70]
    """
    return _fit("lasso", X, y, sigma, lam, tol, max_iter, solver, seed, progress)


def gauss_lasso(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str = "monte-carlo",
    threshold: float = _THRESHOLD,
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> Fit:
    """Select columns by ``lasso``, and refit them by least squares to undo its shrinkage.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lam: λ, in noise levels: a number, ``"monte-carlo"`` (the median of the largest correlation of a column with
            simulated noise), ``"universal"`` (√(2 log p), or √(log p) for complex noise) or ``"cv"`` (5-fold
            cross-validation).
        threshold: Column i is refitted if ``|β_i| ‖X_i‖₂ > threshold · σ``, and the others get zero.
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The refit in ``coef``, with the Lasso's ``solution`` and its certificate.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> fit = cs.gauss_lasso(X, y, sigma=0.1)
        >>> fit.coef[fit.support].round(3).tolist()
        [2.0, -1.0]
    """
    return _fit("gauss_lasso", X, y, sigma, lam, tol, max_iter, solver, seed, progress, threshold)


def _fit(
    method: str,
    X: Any,
    y: ArrayLike,
    sigma: float | None,
    lam: float | str,
    tol: float | None,
    max_iter: int | None,
    solver: str,
    seed: int,
    progress: Progress | None,
    threshold: float = 0.0,
) -> Fit:
    threshold = check_amount("threshold", threshold)
    check_lam(lam)
    fitter = Fitter(method, X, y, sigma, tol, max_iter, solver, seed, threshold)
    fit = fitter.fit(fitter.choose_lam(lam, progress), progress_monitor(progress, fitter.tol))
    if progress:
        progress("solve", 1.0)
    return fit
