"""The options of a reconstruction: as the user gave them, and then with every choice made."""

from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Progress
from csimaging.errors import InputError
from csimaging.imaging.refits.base import OwnRefit
from csimaging.imaging.refits.catalogue import as_refit, with_denoiser
from csimaging.operators.adapters import as_numbers
from csimaging.priors.analysis import OwnPrior
from csimaging.priors.catalogue import BASES, as_prior
from csimaging.tuning.lam_rules import check_lam

METHODS = ("auto", "ds", "gauss-ds", "lasso", "gauss-lasso", "linear")
DOMAINS = ("complex", "smooth-phase", "real", "nonnegative")
EFFORTS = ("quick", "normal")
NOISES = GAUSSIAN, POISSON = ("gaussian", "poisson")
_MOST_REWEIGHTS = 20
_TOL, _NOISELESS_AUTO_TOL, _NOISELESS_TOL = 1e-2, 1e-3, 1e-4


class _Unset(int):
    """A default that reads as its number, yet can be told from the same number given by the caller."""


UNSET_REWEIGHT = _Unset(0)


@dataclass(frozen=True, eq=False)
class Recipe:
    """The keyword arguments of ``reconstruct``. None leaves a choice open.

    ``prior`` and ``refit`` become a ``Prior`` and a ``Refit``, however they were given. The refit includes any
    ``denoiser``.
    """

    method: str = "auto"
    noise: str | None = None
    domain: str | None = None
    prior: Any = None
    # A number, or an array with one for each measurement.
    sigma: Any = None
    lam: Any = None
    reweight: int | None = None
    refit: Any = None
    restore: bool | None = None
    effort: str = "normal"
    denoiser: Any = None
    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    progress: Progress | None = None
    error_map: bool = False

    def choices(self) -> dict[str, Any]:
        """The keyword arguments that repeat a recipe in which nothing is open."""
        names = ["noise", "domain", "prior", "sigma", "lam", "reweight"]
        names += ["refit", "restore", *["effort"] * (self.effort == "quick"), "denoiser"] * (self.method == "auto")
        named = vars(self) | {name: getattr(self, name).keyword() for name in ("prior", "refit") if name in names}
        return {name: named[name] for name in names if named[name] is not None}

    @property
    def takes_any_shape(self) -> bool:
        """False with a user's own prior or refit, which is made for the picture's shape."""
        return not isinstance(self.prior, OwnPrior) and not isinstance(self.refit, OwnRefit)

    def tolerance(self, bound: float) -> float:
        """That for λσ = bound. Without noise the violation is relative to the data, so it must be far smaller."""
        return self.tol or (_TOL if bound else _NOISELESS_AUTO_TOL if self.method == "auto" else _NOISELESS_TOL)

    def __post_init__(self) -> None:
        _check_name("method", self.method, METHODS)
        _check_name("effort", self.effort, EFFORTS)
        check_effort(self.tol, self.max_iter, self.seed)
        if self.noise is not None:
            _check_name("noise", self.noise, NOISES)
        if self.sigma is not None:
            object.__setattr__(self, "sigma", _checked_sigma(self.sigma))
        if self.lam is not None:
            check_lam(self.lam)
        if self.prior is not None:
            object.__setattr__(self, "prior", as_prior(self.prior))
        if self.domain is not None:
            _check_name("domain", self.domain, DOMAINS)
        if self.denoiser is not None:
            if self.method != "auto":
                raise InputError(f"denoiser belongs to method auto, not {self.method}")
            object.__setattr__(self, "refit", with_denoiser(self.refit, self.denoiser))
        elif self.refit is not None:
            object.__setattr__(self, "refit", as_refit(self.refit))
        if self.restore not in (None, True, False):
            raise InputError(f"restore must be True or False, not {self.restore!r}")
        if isinstance(self.reweight, _Unset):
            object.__setattr__(self, "reweight", None)
        if self.reweight is not None and self.reweight not in range(_MOST_REWEIGHTS + 1):
            raise InputError(f"reweight must be a whole number from 0 to {_MOST_REWEIGHTS}, not {self.reweight!r}")
        self._check_combination()

    def _check_combination(self) -> None:
        method = self.method
        if self.error_map not in (True, False):
            raise InputError(f"error_map must be True or False, not {self.error_map!r}")
        if self.error_map and method == "linear":
            raise InputError("the error of method linear cannot be predicted, as it has no model of the picture")
        if self.noise == POISSON and isinstance(self.sigma, np.ndarray):
            raise InputError("noise poisson finds each measurement's sigma itself, so sigma cannot be an array")
        if method != "auto" and (self.refit is not None or self.restore is not None or self.domain == "smooth-phase"):
            raise InputError(f"refit, restore and domain smooth-phase belong to method auto, not {method}")
        if method not in ("auto", "ds") and (self.reweight or self.domain == "nonnegative"):
            raise InputError(f"reweight and domain nonnegative belong to methods auto and ds, not {method}")
        if self.refit and self.refit.restores and self.restore is False:
            raise InputError("the refit structured puts the measured samples back, so it cannot go without restore")
        on_columns = method in ("gauss-ds", "lasso", "gauss-lasso") or (self.refit and self.refit.needs_basis)
        if on_columns and self.prior and not self.prior.is_basis:
            who = "the Gauss refit" if self.refit else method
            raise InputError(f"{who} needs an orthonormal prior ({', '.join(BASES)}), not {self.prior.name}")


def rounded(value: float, digits: int = 3) -> float:
    """A choice that is short to type, and gives the same picture when typed."""
    return float(f"{value:.{digits}g}")


def _check_name(option: str, value: object, names: tuple[str, ...]) -> None:
    if value not in names:
        raise InputError(f"{option} must be one of {', '.join(names)}, not {value!r}")


def _checked_sigma(sigma: Any) -> Any:
    if isinstance(sigma, Number | str) or not (levels := as_numbers(sigma, "sigma")).ndim:
        return check_amount("sigma", sigma.item() if isinstance(sigma, np.ndarray) else sigma)
    if levels.dtype.kind in "bc" or not levels.size or not (np.isfinite(levels) & (levels > 0)).all():
        raise InputError("sigma, as an array, must hold a finite number above 0 for each measurement")
    return levels
