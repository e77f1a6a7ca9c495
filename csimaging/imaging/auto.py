"""The default method."""

from csimaging.imaging.methods import Outcome
from csimaging.imaging.problem import Problem
from csimaging.imaging.selector import lam_value, solve_dantzig
from csimaging.imaging.settings import Settings
from csimaging.priors.catalogue import make_prior

# Pictures are compressible, not sparse, so the textbook λ shrinks them too much.
_LAM_SHARE = 0.25


def run_auto(problem: Problem, sigma: float, settings: Settings) -> Outcome:
    """An image Dantzig selector at a small λ, with the measured samples put back."""
    name = settings.prior or "dct-frame"
    prior = make_prior(name, problem.A.dims)
    lam = lam_value(problem, prior, "monte-carlo" if settings.lam is None else settings.lam)
    lam *= _LAM_SHARE if settings.lam is None else 1
    solved = solve_dantzig(problem, prior, lam * sigma, settings)
    equations = problem.precise_equations
    slope = equations.rhs - equations.apply(solved.image / problem.scale)
    image = solved.image + problem.scale * problem.correction(slope, equations)
    return Outcome(solved, image, {"prior": name, "sigma": sigma, "lam": lam}, ("measured samples put back",))
