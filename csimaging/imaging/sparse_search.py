"""What ``auto`` also tries on scenes of points or flat shapes: a high λ, reweighting and x ≥ 0.

The main search misses these. It races the priors at the λ that suits the first, and before any refit. A truly sparse
scene wants a λ that shuts out all noise, which pays only once reweighting or the Gauss refit has undone the shrinkage.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.reach import pixels_would_invent
from csimaging.imaging.selector import make_program, reweighted
from csimaging.imaging.settings import Settings
from csimaging.imaging.validation import Trial, Validation
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import PRIORS
from csimaging.solvers.admm import Admm

_ROUNDS = 2
_POINT_LAMS, _EDGE_LAM = (2.0, 3.0), 2.0
# Below this λ, the noise on a black ground often leaves no non-negative picture that meets the constraint.
_NONNEGATIVE_LAM = 3.0
# A picture has few edges if the steepest tenth of its steps holds this share of their energy.
_FEW_EDGES = 0.98
# It is made of points if its steps hold this many times its own energy; those of isolated pixels hold four times.
_POINTS = 1.0
# It may have a black ground if this share of its pixels is negative, and those hold at most this share of its energy.
_BLACK, _FAINT = 0.05, 0.05
# A ground is empty if this share of the pixels is below this share of the peak.
_EMPTY, _DARK = 0.75, 0.05
# The standard errors by which a variant must win.
_DOUBT = 1.5

# From a solve's trial to the best of its refits, and σ.
Judge = Callable[[Trial], tuple[Trial, float]]


@dataclass(frozen=True)
class Variant:
    """A form of the Dantzig program, and its trial before any refit."""

    trial: Trial
    reweight: int = 0
    nonnegative: bool = False
    # Whether the scene is a few points or flat shapes on an empty ground.
    is_sparse: bool = False


def best_variant(
    validation: Validation, settings: Settings, solved: Trial, judge: Judge, *, sign_is_open: bool
) -> Variant:
    """``solved``, or a variant that predicts better after its refit. Only those that its picture hints at are tried."""
    best, (least, sigma) = Variant(solved), judge(solved)
    x = least.image
    has_points, has_few_edges = hints_of_sparsity(x, validation.problem.grid)
    most_lam = validation.training.regime.lam_range[1]

    def race(prior: Prior, lam: float, rounds: int, nonnegative: bool = False, doubt: float = _DOUBT) -> None:
        nonlocal best, least
        trial = _solved(validation, replace(best.trial, prior=prior, bound=lam * sigma), rounds, nonnegative)
        if (refitted := judge(trial)[0]).beats(least, doubt):
            best, least = Variant(trial, rounds, nonnegative), refitted

    pixels, rounds = PRIORS["pixels"], _ROUNDS if settings.reweight is None else settings.reweight
    if has_points and sigma and settings.prior is None and not pixels_would_invent(validation.training):
        for lam in (lam for lam in _POINT_LAMS if lam <= most_lam):
            race(pixels, lam, settings.reweight or 0, doubt=0.0 if best.trial.prior is pixels else _DOUBT)
    # Narrow bars are steep at too many pixels to count as few edges, and pass for points.
    has_shapes = (has_few_edges or has_points) and best.trial.prior is not pixels
    if has_shapes and rounds:
        is_default = settings.prior is None and solved.prior is PRIORS["dct-frame"]
        race(PRIORS["haar-frame"] if is_default else solved.prior, _EDGE_LAM, rounds)
    if has_shapes and sign_is_open and _has_black_ground(solved.image):
        # Dips far beyond the noise come from samples that are missing, which the held-out ones may not show.
        dips = np.sqrt(np.mean(np.minimum(least.image, 0) ** 2))
        doubt = -_DOUBT if dips > validation.training.pixel_noise(sigma) else _DOUBT
        race(best.trial.prior, _NONNEGATIVE_LAM, rounds, nonnegative=True, doubt=doubt)
    moduli = np.abs(x)
    is_empty = np.mean(moduli < _DARK * moduli.max()) > _EMPTY
    is_sparse = best.trial.prior is pixels or (has_few_edges and best.trial.prior.name in ("tv", "haar-frame"))
    return replace(best, is_sparse=bool(is_empty and is_sparse))


def hints_of_sparsity(image: Array, grid: Grid) -> tuple[bool, bool]:
    """Whether a picture seems to be made of points, and whether it has few edges."""
    x = np.abs(image) if np.iscomplexobj(image) else image
    steps = np.concatenate([np.diff(x, axis=axis).ravel() ** 2 for axis in grid.space])
    steepest = np.sort(steps)[-(steps.size // 10 + 1) :]
    return bool(steps.sum() > _POINTS * np.sum(x**2)), bool(steepest.sum() > _FEW_EDGES * steps.sum())


def _has_black_ground(x: Array) -> bool:
    negative = x[x < 0]
    return bool(negative.size > _BLACK * x.size and np.sum(negative**2) < _FAINT * np.sum(x**2))


def _solved(validation: Validation, start: Trial, rounds: int, nonnegative: bool) -> Trial:
    """A loose solve with the prior and bound of ``start``, from its picture."""
    training = validation.training
    program = replace(make_program(training, start.prior, start.bound), nonnegative=nonnegative)
    steps = training.regime.search_steps * (1 if training.regime.is_costly else 2)
    x = Admm(program, start.image.copy()).advance(steps)
    for _ in range(rounds):
        x = Admm(replace(program, penalty=reweighted(program.penalty, x)), x).advance(steps)
    return validation.score(start, x)
