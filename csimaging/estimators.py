"""The Dantzig selector, the Lasso and their Gauss refits, for y = Xβ + z with E|z_j|² = σ²."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_amount, check_effort, check_measurements
from csimaging._typing import Array, Progress
from csimaging.errors import ConvergenceWarning, InputError
from csimaging.operators.adapters import as_map
from csimaging.solvers.certificate import progress_monitor
from csimaging.solvers.dispatch import SOLVERS, solve
from csimaging.solvers.program import Design
from csimaging.solvers.refit import refit_significant
from csimaging.tuning.column_norms import column_norms
from csimaging.tuning.lam_rules import check_lam, resolve_lam

_THRESHOLD = 1.0


@dataclass(frozen=True, eq=False)
class Fit:
    """Coefficients, flat and in double precision, with the certificate of the convex program behind them.

    ``dual``, ``gap``, ``violation`` and ``converged`` describe ``solution``, the program's minimiser. ``coef`` is that
    solution, or its refit for the Gauss estimators. ``support`` holds the indices of the non-zeros of ``coef``.
    """

    coef: Array = field(repr=False)
    support: Array = field(repr=False)
    solution: Array = field(repr=False)
    dual: Array = field(repr=False)
    # The ‖X_i‖₂ in the program: estimates, for a large operator that does not know its own.
    column_norms: Array = field(repr=False)
    gap: float
    violation: float
    converged: bool
    sigma: float
    lam: float
    tol: float
    iterations: int
    solver: str


def dantzig(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float,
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
        sigma: The noise level.
        lam: A number, "monte-carlo" or "universal".
        tol: The bound on gap and violation: by default 1e-6, or 1e-4 for a single-precision X.
        max_iter: The most rounds of the working-set solver, or steps of the first-order one.
        solver: "auto", "working-set" or "first-order".
        seed: Seeds the Monte Carlo λ and any probing of column norms.
        progress: Called with the name of the stage and the share of it that is done.
    """
    return _fit("dantzig", X, y, sigma, lam, tol, max_iter, solver, seed, progress)


def gauss_dantzig(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float,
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
    sigma: float,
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
    sigma: float,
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
    sigma: float,
    lam: float | str,
    tol: float | None,
    max_iter: int | None,
    solver: str,
    seed: int,
    progress: Progress | None,
    threshold: float = 0.0,
) -> Fit:
    sigma, threshold = check_amount("sigma", sigma), check_amount("threshold", threshold)
    check_lam(lam)
    check_effort(tol, max_iter, seed)
    if solver not in SOLVERS:
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    X = as_map(X)
    y = check_measurements(y, X)
    norms = column_norms(X, seed)
    if not np.isfinite(norms).all():
        raise InputError("X holds NaN or infinite values")
    if tol is None:
        tol = 1e-4 if X.dtype in (np.float32, np.complex64) else 1e-6
    lam = resolve_lam(lam, X, norms, np.iscomplexobj(y), seed)

    design = Design(X, y, norms)
    program = design.program(lam * sigma)
    penalised = method.endswith("lasso") and program.level > 0
    monitor = progress_monitor(progress, tol)
    found, solver = solve(design, program, lasso=penalised, solver=solver, tol=tol, max_iter=max_iter, monitor=monitor)
    if progress:
        progress("solve", 1.0)
    converged = bool(found.error <= tol)
    if not converged:
        message = (
            f"{method} stopped after {found.iterations} iterations of the {solver} solver with gap {found.gap:.1e} "
            f"and violation {found.violation:.1e}, where tol is {tol:g}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=3)

    coef = solution = design.coefficients(found.x)
    if penalised:
        dual = (design.y - design.forward(found.x)) * (design.scale / (1 + found.violation))
    else:
        dual = design.dantzig_dual(found.dual)
    if method.startswith("gauss"):
        coef = refit_significant(design, found.x, sigma, tol, threshold)
    return Fit(
        coef=coef,
        support=np.flatnonzero(coef),
        solution=solution,
        dual=dual,
        column_norms=norms,
        gap=found.gap,
        violation=found.violation,
        converged=converged,
        sigma=sigma,
        lam=lam,
        tol=float(tol),
        iterations=found.iterations,
        solver=solver,
    )
