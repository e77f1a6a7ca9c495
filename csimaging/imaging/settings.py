"""The options of a reconstruction, checked once."""

from dataclasses import dataclass
from typing import Any

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Progress
from csimaging.errors import InputError
from csimaging.imaging.refits.catalogue import as_refit, with_denoiser
from csimaging.priors.catalogue import BASES, as_prior
from csimaging.tuning.lam_rules import check_lam

METHODS = ("auto", "ds", "gauss-ds", "lasso", "gauss-lasso", "linear")
DOMAINS = ("complex", "smooth-phase", "real", "nonnegative")
EFFORTS = ("quick", "normal")
_MOST_REWEIGHTS = 20


class _Unset(int):
    """A default that reads as its number, yet can be told from the same number given by the caller."""


UNSET_REWEIGHT = _Unset(0)


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of ``reconstruct``. None leaves a choice to the method.

    ``prior`` and ``refit`` become a ``Prior`` and a ``Refit``, however they were given. The refit includes any
    ``denoiser``.
    """

    method: str = "auto"
    sigma: float | None = None
    lam: float | str | None = None
    prior: Any = None
    domain: str | None = None
    reweight: int | None = None
    refit: Any = None
    restore: bool | None = None
    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    progress: Progress | None = None
    denoiser: Any = None
    error_map: bool = False
    effort: str = "normal"

    @property
    def is_quick(self) -> bool:
        """Whether the search and the refits are cut short."""
        return self.effort == "quick"

    def __post_init__(self) -> None:
        _check_name("method", self.method, METHODS)
        _check_name("effort", self.effort, EFFORTS)
        check_effort(self.tol, self.max_iter, self.seed)
        if self.sigma is not None:
            check_amount("sigma", self.sigma)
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


def _check_name(option: str, value: object, names: tuple[str, ...]) -> None:
    if value not in names:
        raise InputError(f"{option} must be one of {', '.join(names)}, not {value!r}")
