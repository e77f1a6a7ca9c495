"""From the options that were given to a full plan: every open choice is made here, from the measurements alone."""

from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any

import numpy as np

from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.imaging.search import Search
from csimaging.imaging.selector import lam_value
from csimaging.imaging.settings import Settings
from csimaging.tuning.kspace_noise import KSpaceNoise

# Choices are rounded to this many digits, so that they are short to type and give the same picture when typed.
_DIGITS = 3
# Where AᴴA is ill-conditioned, a λ outside this range makes the solve slow, and gains nothing once the refit has run.
_LEAST_GENERAL_LAM, _MOST_GENERAL_LAM = 0.7, 2.0
# Scaled noise below this is the rounding error of the search itself.
_ROUNDING_NOISE = 1e-5


@dataclass(frozen=True)
class Plan:
    """The keyword arguments of ``reconstruct`` that leave it nothing to choose."""

    domain: str
    prior: str
    sigma: float
    lam: float
    reweight: int
    refit: str
    restore: bool

    def keywords(self, method: str) -> dict[str, Any]:
        """Those that this method takes."""
        return {
            name: value for name, value in asdict(self).items() if method == "auto" or name not in ("refit", "restore")
        }


def make_plan(measured: Problem, settings: Settings) -> tuple[Plan, Problem]:
    """The plan, and the problem that it is for: the measured one, or its real form."""
    auto, is_complex = settings.method == "auto", np.iscomplexobj(measured.y)
    sigma, ceiling, domain = settings.sigma, inf, settings.domain
    diagonal = measured.A.fourier_diagonal()
    if is_complex and diagonal is not None and (sigma is None or domain is None):
        kspace = KSpaceNoise(measured.A.adjoint(measured.y), diagonal)
        ceiling, sigma_if_real = kspace.outer_sigma(), kspace.sigma_if_real()
        if sigma_if_real is not None:
            sigma = _rounded(sigma_if_real) if sigma is None else sigma
            domain = domain or ("real" if auto else None)
    if not is_complex and domain in ("complex", "smooth-phase"):
        raise InputError(f"domain is {domain}, but the operator and its measurements are real")
    domain = domain or (None if is_complex else "real")
    problem = measured.real_form() if domain in ("real", "nonnegative") else measured

    settings = replace(settings, domain=domain if auto else domain or "complex")
    lam = settings.lam
    if not auto:
        settings = replace(settings, prior=settings.prior or "wavelet")
        lam = "monte-carlo" if lam is None else lam
    if lam not in (None, "cv"):
        lam = lam_value(problem, settings.prior or "wavelet", lam)
    lam = None if isinstance(lam, str) else lam
    prior, refit, smooth_phase = settings.prior, settings.refit if auto else "none", False
    if sigma is None or lam is None or prior is None or refit is None or (auto and domain is None):
        share = problem.noise_share
        known = None if sigma is None else sigma * share
        # A textbook λ or a weak prior would inflate the estimate of σ, so that search is left free.
        free = Settings(domain=settings.domain, seed=settings.seed, progress=settings.progress)
        only_sigma = not auto and lam is not None
        bound = None if lam is None or known is None else lam * known
        found = Search(problem, free if only_sigma else settings, known, ceiling * share).run(bound)
        if sigma is None:
            sigma = _rounded(found.sigma / share) if problem.pixel_noise(found.sigma) > _ROUNDING_NOISE else 0.0
        if lam is None:
            lam = _rounded(found.bound / (sigma * share)) if sigma else 0.0
            if auto and sigma and diagonal is None:
                lam = min(max(lam, _LEAST_GENERAL_LAM), _MOST_GENERAL_LAM)
        prior, refit, smooth_phase = prior or found.prior, refit or found.refit, auto and found.smooth_phase
    domain = domain or ("smooth-phase" if smooth_phase else "complex")
    restore = settings.restore
    if restore is None:
        restore = auto and measured.A.on_grid() and (not sigma or np.iscomplexobj(problem.y))
    return Plan(domain, prior, float(sigma), float(lam), settings.reweight, refit, bool(restore)), problem


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
