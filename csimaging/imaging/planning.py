"""From the options that were given to a full plan: every open choice is made here, from the measurements alone."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Refit
from csimaging.imaging.refits.catalogue import GAUSS, NO_REFIT
from csimaging.imaging.search import Search
from csimaging.imaging.selector import lam_value
from csimaging.imaging.settings import Settings
from csimaging.imaging.validation import Validation
from csimaging.operators.base import is_sampling
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import PRIORS
from csimaging.tuning.kspace_noise import KSpaceNoise

# Choices are rounded to this many digits, so that they are short to type and give the same picture when typed.
_DIGITS = 3
_TEXTBOOK_PRIOR = PRIORS["wavelet"]
# Scaled noise below this is the rounding error of the search itself.
_ROUNDING_NOISE = 1e-5
# Before a refit that forgets its start, λ hardly shows in the picture, and a high one is certified far sooner.
_LOOSE_LAM, _QUICK_LAM, _LOOSE_SERIES_LAM = 1.0, 2.0, 4.0


@dataclass(frozen=True)
class Plan:
    """The keyword arguments of ``reconstruct`` that leave it nothing to choose."""

    domain: str
    prior: Prior
    sigma: float
    lam: float
    reweight: int
    refit: Refit
    restore: bool
    effort: str

    def keywords(self, method: str) -> dict[str, Any]:
        """Those that this method takes."""
        named = vars(self) | {"prior": self.prior.keyword(), "refit": self.refit.keyword()}
        unused = () if method == "auto" else ("refit", "restore", "effort")
        return {
            name: value
            for name, value in named.items()
            if name not in unused and (name != "effort" or value == "quick")
        }


@dataclass(frozen=True)
class Evidence:
    """What the check of the model starts from."""

    # Its problem is the one that the plan is for: the measured one, or its real form.
    validation: Validation
    # The noise in that problem's measurements, unless it was estimated from the fit itself.
    sigma: float | None
    # The search's least held-out error.
    error: float | None


def make_plan(measured: Problem, settings: Settings) -> tuple[Plan, Evidence]:
    """The plan, and what the measurements showed on the way to it."""
    domain_is_open = settings.domain is None
    settings, ceiling = _read_off_the_samples(measured, settings)
    if settings.method != "auto":
        lam = "monte-carlo" if settings.lam is None else settings.lam
        settings = replace(
            settings, domain=settings.domain or "complex", prior=settings.prior or _TEXTBOOK_PRIOR, lam=lam
        )
    problem = measured.real_form() if settings.domain in ("real", "nonnegative") else measured
    lam_given = (
        None
        if settings.lam is None or settings.lam == "cv"
        else lam_value(problem, settings.prior or _TEXTBOOK_PRIOR, settings.lam)
    )
    refit = settings.refit if settings.method == "auto" else GAUSS if settings.method.startswith("gauss") else NO_REFIT
    if refit is not None and refit.needs_frames and problem.grid.frame_count < 2:
        raise InputError(f"the refit {refit.name} needs a series")
    restore = settings.restore
    plan: dict[str, Any] = {name: getattr(settings, name) for name in ("domain", "prior", "sigma")}
    plan |= {"lam": lam_given, "refit": None if refit is None or refit.is_open() else refit}
    validation, found = Validation(problem), {}
    if None in plan.values():
        # Only the mirrored samples of Cartesian k-space give the exact σ that keeps x ≥ 0 feasible.
        sign_is_open = domain_is_open and problem is not measured and measured.A.on_grid()
        found = _search(validation, settings, lam_given, ceiling, sign_is_open)
        plan = {name: found[name] if value is None else value for name, value in plan.items()}
    variant = found.get("variant")
    if variant and variant.nonnegative:
        plan["domain"] = "nonnegative"
    plan["reweight"] = settings.reweight or (variant.reweight if variant else 0)
    if restore is None:
        # A sparse scene has no texture for the samples to bring back, so they would add only their noise.
        is_sparse = (
            variant and variant.is_sparse and problem.equations.is_sampling and problem.y.size < problem.start.size
        )
        has_texture = np.iscomplexobj(problem.y) and not is_sparse
        restore = settings.method == "auto" and measured.A.on_grid() and (not plan["sigma"] or has_texture)
    plan["sigma"] = float(plan["sigma"])
    known = None if settings.sigma is None else settings.sigma * problem.noise_share
    evidence = Evidence(validation, known, found.get("error"))
    return Plan(**plan, restore=bool(restore), effort=settings.effort), evidence


def _read_off_the_samples(measured: Problem, settings: Settings) -> tuple[Settings, float]:
    """The settings with the domain and σ where the samples alone show them, and a bound on σ."""
    if measured.A.has_real_unknowns or not np.iscomplexobj(measured.y):
        if settings.domain in ("complex", "smooth-phase"):
            raise InputError(f"domain is {settings.domain}, but the operator's unknowns are real")
        return replace(settings, domain=settings.domain or "real"), inf
    diagonal = measured.A.fourier_diagonal()
    if diagonal is None or not is_sampling(diagonal) or None not in (settings.sigma, settings.domain):
        return settings, inf
    kspace = KSpaceNoise(measured.A.adjoint(measured.y), diagonal)
    if (sigma := kspace.sigma_if_real()) is not None:
        domain = settings.domain or ("real" if settings.method == "auto" else None)
        settings = replace(settings, domain=domain, sigma=_rounded(sigma) if settings.sigma is None else settings.sigma)
    return settings, kspace.outer_sigma()


def _search(
    validation: Validation, settings: Settings, lam: float | None, ceiling: float, sign_is_open: bool
) -> dict[str, Any]:
    """The cross-validated choices, by the names of ``Plan``."""
    problem = validation.problem
    share, sigma, auto = problem.noise_share, settings.sigma, settings.method == "auto"
    if not auto and lam is not None:
        # Only σ is wanted, and a textbook λ or a weak prior would inflate it, so the search is left free.
        settings = replace(settings, sigma=None, lam=None, prior=None, reweight=None)
    known = None if sigma is None else sigma * share
    found = Search(validation, settings, known, ceiling * share).run(
        None if lam is None or known is None else lam * known, sign_is_open=sign_is_open
    )
    if sigma is None:
        sigma = _rounded(found.sigma / share) if problem.pixel_noise(found.sigma) > _ROUNDING_NOISE else 0.0
    lam = _rounded(found.bound / (sigma * share)) if sigma else 0.0
    if auto and sigma and settings.lam is None and found.refit.forgets and problem.regime.is_costly:
        lam = _LOOSE_SERIES_LAM if problem.grid.is_series else _QUICK_LAM if settings.is_quick else _LOOSE_LAM
    elif auto and sigma:
        lam = float(np.clip(lam, *problem.regime.lam_range))
    domain = "smooth-phase" if found.smooth_phase else "complex"
    return {
        "domain": domain,
        "prior": found.prior,
        "sigma": sigma,
        "lam": lam,
        "refit": found.refit,
        "error": found.error,
        "variant": found.variant,
    }


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
