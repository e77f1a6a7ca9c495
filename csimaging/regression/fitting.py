"""What the estimators and their paths share: checked arguments, σ and λ, and a certified result."""

import warnings
from dataclasses import dataclass, field
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging import _display
from csimaging._arguments import check_amount, check_effort, check_measurements
from csimaging._typing import Array, Progress
from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
from csimaging.operators.adapters import as_map
from csimaging.operators.base import LinearMap
from csimaging.operators.centred import SparseWithoutMean
from csimaging.operators.real_image import RealImageMap, as_pairs
from csimaging.regression.units import UnitsCheck
from csimaging.solvers.certificate import Monitor
from csimaging.solvers.dispatch import SOLVERS, PathSolver
from csimaging.solvers.program import Design
from csimaging.solvers.refit import refit_significant
from csimaging.tuning.column_norms import column_norms
from csimaging.tuning.cross_validation import cross_validate
from csimaging.tuning.lam_rules import resolve_lam
from csimaging.tuning.noise_level import estimate_sigma


@dataclass(frozen=True, eq=False)
class Fit:
    """A sparse estimate, with the certificate of the convex program behind it.

    The certificate (``dual``, ``gap``, ``violation`` and ``converged``) describes ``solution``.

    Attributes:
        coef: The p coefficients, flat and in double precision: ``solution``, or its refit for the Gauss estimators.
        support: The indices of the non-zeros of ``coef``.
        solution: The minimiser of the convex program.
        dual: The feasible point of the dual program that proves ``gap``. It has an entry for each column, or for the
            Lasso each row.
        gap: The relative duality gap, which bounds how far the objective is from its minimum.
        violation: By how much the constraint is exceeded, as a share of its bound.
        converged: Whether ``gap`` and ``violation`` are both at most ``tol``.
        sigma: The noise level that was given or estimated, in the units of y.
        lam: The λ that was used, in noise levels.
        tol: The tolerance that was used.
        column_norms: The ``‖X_i‖₂`` in the program. They are estimates for a large operator that does not know its own.
        solver: The solver that ran, or ``"none"`` if β = 0 is plainly optimal.
        iterations: Its rounds or steps.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> fit = cs.dantzig(X, y, sigma=0.01)
        >>> fit.coef.shape, fit.gap <= fit.tol
        ((100,), True)
    """

    coef: Array = field(repr=False)
    support: Array = field(repr=False)
    solution: Array = field(repr=False)
    dual: Array = field(repr=False)
    column_norms: Array = field(repr=False)
    gap: float
    violation: float
    converged: bool
    sigma: float
    lam: float
    tol: float
    iterations: int
    solver: str

    def _repr_html_(self) -> str:
        rows = (_display.fields(self, "sigma", "lam", "solver"), _display.fields(self, *_display.CERTIFICATE))
        title = f"Fit, {len(self.support):,} of {len(self.coef):,} coefficients non-zero"
        return _display.card(title, [_display.table([row]) for row in rows])


class Fitter:
    """One estimator on one X and y, to be fitted at any number of λ. Each fit starts from the one before."""

    def __init__(
        self,
        method: str,
        X: Any,
        y: ArrayLike,
        sigma: float | None,
        tol: float | None,
        max_iter: int | None,
        solver: str,
        seed: int,
        threshold: float = 0.0,
    ) -> None:
        if sigma is not None:
            sigma = check_amount("sigma", sigma)
        check_effort(tol, max_iter, seed)
        if solver not in SOLVERS:
            raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
        # The unknowns of a picture or a signal share one unit, however uneven the sampling makes their columns.
        has_own_units = not isinstance(X, LinearMap) or isinstance(X, SparseWithoutMean)
        X = as_map(X)
        y = check_measurements(y, X)
        # With real unknowns the two parts of a measurement count as two, and share its noise.
        self._share = sqrt(0.5) if X.has_real_unknowns else 1.0
        if X.has_real_unknowns:
            X, y, sigma = RealImageMap(X), as_pairs(y.reshape(X.dimsd)), sigma and sigma * self._share
        norms = column_norms(X, seed)
        if not np.isfinite(norms).all():
            raise InputError("X holds NaN or infinite values")
        self.tol = float(tol or (1e-4 if X.dtype in (np.float32, np.complex64) else 1e-6))
        self.sigma = estimate_sigma(X, y, seed, norms=norms) if sigma is None else sigma
        self.design = Design(X, y, norms)
        self._units = UnitsCheck(self.design) if has_own_units else None
        self._method, self._seed, self._complex_noise = method, seed, np.iscomplexobj(y)
        self._lasso = method.endswith("lasso")
        self._threshold = threshold if method.startswith("gauss") else None
        # Keyed by whether the program is penalised: a Lasso at λσ = 0 is solved as basis pursuit.
        self._solvers = {
            lasso: PathSolver(self.design, lasso=lasso, tol=self.tol, solver=solver, max_iter=max_iter)
            for lasso in (False, True)
        }

    def choose_lam(self, lam: float | str, progress: Progress | None = None) -> float:
        """λ as a number: the one given, or the value of the named rule."""
        if lam == "cv":
            if self.sigma:
                return cross_validate(
                    self.design,
                    self.sigma,
                    lasso=self._lasso,
                    threshold=self._threshold,
                    seed=self._seed,
                    progress=progress,
                )
            # Without noise every λ gives the same program.
            lam = "universal"
        return resolve_lam(lam, self.design.X, self.design.norms, self._complex_noise, self._seed)

    def fit(self, lam: float, monitor: Monitor | None = None) -> Fit:
        """The estimate at this λ. A warning points three calls up, at the caller of the public function."""
        design, sigma, tol = self.design, self.sigma, self.tol
        penalised = self._lasso and lam * sigma / design.scale > 0
        found, solver = self._solvers[penalised].solve(lam * sigma, monitor)
        converged = bool(found.error <= tol)
        if not converged:
            message = (
                f"{self._method} at lam {lam:.3g} stopped after {found.iterations} iterations of the {solver} solver "
                f"with gap {found.gap:.1e} and violation {found.violation:.1e}, where tol is {tol:g}"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=4)
        if self._units and not penalised and (doubt := self._units.doubt(found.x, lam * sigma)):
            self._units = None  # Once is enough for a path.
            warnings.warn(doubt, ModelWarning, stacklevel=4)

        coef = solution = design.coefficients(found.x)
        if penalised:
            dual = (design.y - design.forward(found.x)) * (design.scale / (1 + found.violation))
        else:
            dual = design.dantzig_dual(found.dual)
        if self._threshold is not None:
            coef = refit_significant(design, found.x, sigma, tol, self._threshold)
        return Fit(
            coef=coef,
            support=np.flatnonzero(coef),
            solution=solution,
            dual=dual,
            column_norms=design.norms,
            gap=found.gap,
            violation=found.violation,
            converged=converged,
            sigma=sigma / self._share,
            lam=lam,
            tol=tol,
            iterations=found.iterations,
            solver=solver,
        )
