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
    """``fits[i]`` is the certified estimate at ``lams[i]``."""

    lams: Array
    fits: tuple[Fit, ...] = field(repr=False)

    @property
    def coefs(self) -> Array:
        """The coefficients, one row for each λ."""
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
    """min ‖β‖₁ s.t. |X_iᴴ(y − Xβ)| ≤ λσ‖X_i‖₂ at each λ, every solve starting from that at the next larger one.

    The result keeps the order of ``lams``. By default they fall geometrically from the least λ that gives β = 0.
    The other arguments are those of `dantzig`.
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
    """min ½‖y − Xβ‖² + λσ Σ ‖X_i‖₂ |β_i| at each λ. The arguments are those of `dantzig_path`."""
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
