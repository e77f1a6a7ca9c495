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
    """min ‖β‖₁ s.t. |X_iᴴ(y − Xβ)| ≤ λσ‖X_i‖₂ for every column i. At σ = 0 this is basis pursuit.

    Args:
        X: An array, a sparse matrix, or a PyLops or SciPy operator; real or complex.
        y: The measurements, flat or in the operator's output shape.
        sigma: The noise level. By default it is estimated from X and y.
        lam: A number, "monte-carlo", "universal" or "cv".
        tol: The bound on gap and violation: by default 1e-6, or 1e-4 for a single-precision X.
        max_iter: The most rounds of the working-set solver, or steps of the first-order one.
        solver: "auto", "working-set" or "first-order".
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the stage and the share of it that is done.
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
    """Least squares on the columns where the Dantzig selector has |β_i| ‖X_i‖₂ > threshold · σ.

    The other arguments are those of `dantzig`.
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
    """min ½‖y − Xβ‖² + λσ Σ ‖X_i‖₂ |β_i|. At σ = 0 it is basis pursuit, as solved by `dantzig`.

    The arguments are those of `dantzig`.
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
    """Least squares on the columns where the Lasso has |β_i| ‖X_i‖₂ > threshold · σ.

    The other arguments are those of `dantzig`.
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
