"""The Dantzig selector and the Lasso along a sequence of λ."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging import _display
from csimaging._typing import Array, Progress
from csimaging.errors import InputError
from csimaging.operators.adapters import as_numbers
from csimaging.regression.fitting import Fit, Fitter
from csimaging.tuning.lam_grid import lam_grid


@dataclass(frozen=True, eq=False)
class FitPath:
    """The estimates along a sequence of λ.

    Attributes:
        lams: The values of λ, in noise levels.
        fits: The certified ``Fit`` at each of them.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> path = cs.lasso_path(X, y, sigma=0.1, lams=[30, 3])
        >>> path.coefs.shape, path.fits[1].lam
        ((2, 100), 3.0)
    """

    lams: Array
    fits: tuple[Fit, ...] = field(repr=False)

    @property
    def coefs(self) -> Array:
        """The coefficients, of shape (len(lams), p)."""
        return np.stack([fit.coef for fit in self.fits])

    def _repr_html_(self) -> str:
        # The count covers the rows that a long table leaves out.
        whole = _display.fields(self.fits[0], "sigma", "tol")
        whole["converged"] = f"{sum(fit.converged for fit in self.fits)} of {len(self.fits)}"
        rows = [
            {"lam": fit.lam, "non-zeros": len(fit.support)} | _display.fields(fit, "gap", "violation", "converged")
            for fit in self.fits
        ]
        title = f"FitPath, {len(self.fits[0].coef):,} coefficients"
        return _display.card(title, [_display.table([whole]), _display.table(rows)])


def dantzig_path(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lams: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> FitPath:
    """Solve ``dantzig`` at each of several λ, starting every solve from that at the next larger one.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lams: The values of λ, in noise levels and in any order. By default up to 50 fall geometrically from the least λ
            that gives β = 0. At σ = 0 the default is one value.
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        A fit for each λ, in the order of ``lams``.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> [fit.support.tolist() for fit in cs.dantzig_path(X, y, sigma=0.1, lams=[30, 15, 3]).fits]
        [[], [3], [3, 70]]
    """
    lams = _check_lams(lams)
    return _follow(Fitter("dantzig", X, y, sigma, tol, max_iter, solver, seed), lams, progress)


def lasso_path(
    X: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lams: ArrayLike | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    solver: str = "auto",
    seed: int = 0,
    progress: Progress | None = None,
) -> FitPath:
    """Solve ``lasso`` at each of several λ, starting every solve from that at the next larger one.

    Args:
        X: The design, of shape (n, p), real or complex: an array, a sparse matrix, or a PyLops or SciPy operator.
        y: The n measurements, flat or in the operator's output shape.
        sigma: The noise level, in the units of y, with σ² = E|z|². By default it is estimated from X and y.
        lams: The values of λ, in noise levels and in any order. By default up to 50 fall geometrically from the least λ
            that gives β = 0. At σ = 0 the default is one value.
        tol: The bound on the relative duality gap and constraint violation: 1e-6 by default, or 1e-4 for a
            single-precision X.
        max_iter: The most rounds of the working-set solver (200 by default), or steps of the first-order one (100,000).
        solver: ``"working-set"``, ``"first-order"``, or ``"auto"``, which turns from the first to the second when the
            support grows large.
        seed: Seeds the Monte Carlo λ, the folds and any probing of column norms.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        A fit for each λ, in the order of ``lams``.

    Examples:
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(40, 100)
        >>> y = X[:, [3, 70]] @ [2.0, -1.0]
        >>> [fit.support.tolist() for fit in cs.lasso_path(X, y, sigma=0.1, lams=[30, 15, 3]).fits]
        [[], [3], [3, 70]]
    """
    lams = _check_lams(lams)
    return _follow(Fitter("lasso", X, y, sigma, tol, max_iter, solver, seed), lams, progress)


def _check_lams(lams: ArrayLike | None) -> Array | None:
    if lams is None:
        return None
    values = as_numbers(lams, "lams")
    if (
        values.ndim != 1
        or not values.size
        or values.dtype.kind in "bc"
        or not np.all(np.isfinite(values) & (values >= 0))
    ):
        raise InputError("lams must be a non-empty sequence of finite numbers ≥ 0")
    return values.astype(np.float64)


def _follow(fitter: Fitter, lams: Array | None, progress: Progress | None) -> FitPath:
    if lams is None:
        lams = lam_grid(fitter.design, fitter.sigma) if fitter.sigma else np.array([fitter.choose_lam("universal")])
    fits = {}
    for position in np.argsort(-lams, kind="stable"):
        fits[position] = fitter.fit(float(lams[position]))
        if progress:
            progress("path", len(fits) / len(lams))
    return FitPath(lams, tuple(fits[position] for position in sorted(fits)))
