"""The options of a reconstruction, checked once."""

from dataclasses import dataclass

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Progress
from csimaging.errors import InputError
from csimaging.priors.catalogue import BASES, check_prior
from csimaging.tuning.lam_rules import check_lam

METHODS = ("auto", "ds", "gauss-ds", "lasso", "gauss-lasso", "linear")


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of ``reconstruct``. None leaves a choice to the method."""

    method: str = "auto"
    sigma: float | None = None
    lam: float | str | None = None
    prior: str | None = None
    tol: float | None = None
    max_iter: int | None = None
    seed: int = 0
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        check_effort(self.tol, self.max_iter, self.seed)
        if self.sigma is not None:
            check_amount("sigma", self.sigma)
        if self.lam is not None:
            check_lam(self.lam)
        if self.prior is not None:
            check_prior(self.prior)
            if self.method in ("gauss-ds", "lasso", "gauss-lasso") and self.prior not in BASES:
                raise InputError(f"{self.method} needs an orthonormal prior ({', '.join(BASES)}), not {self.prior}")
