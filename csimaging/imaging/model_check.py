"""Whether the model explains the data. The certificate shows only that the program was solved."""

from math import log, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.auto.choose import Choice
from csimaging.imaging.auto.validation import Validation

# Fewer measurements than this prove nothing.
_FEWEST = 24
# Held-out measurements speak for all if they have this share of the mean energy. The rim of k-space has far less.
_TYPICAL = 0.25
# A picture predicts nothing if it leaves this share of their energy.
_UNPREDICTED = 0.95
# The strongest measurements are this share of all, and are not explained if the second share of their energy is left.
_STRONGEST, _UNEXPLAINED = 0.05, 0.15
_CLEAR_OF_NOISE, _MISFIT = 3.0, 2.0
_CAUSES = (
    "the mask, trajectory, patterns or maps may not be those that were used, or be in another order "
    "(see --axes, --order, --mask and --maps)"
)


def check_prediction(choice: Choice, budget: Budget) -> tuple[str, ...]:
    """A warning if held-out measurements are predicted no better than by zero, though they stand clear of the noise."""
    if choice.unpredicted is not None and choice.unpredicted**2 < _UNPREDICTED:
        return ()
    validation, sigma = Validation.holding_out(choice.problem), choice.sigma
    if not validation.usable:
        return ()
    held, everything = np.abs(validation.splits[0].values) ** 2, np.abs(choice.problem.y) ** 2
    if held.size < _FEWEST or held.mean() <= max(_TYPICAL * everything.mean(), 4 * sigma**2 * choice.is_sigma_known):
        return ()
    trial = validation.linear()
    # A short solve clears nearly all sound data, and the rest get a long one.
    for share in (0.5, 5.0):
        steps = round(share * budget.solve_steps)
        trial = validation.dantzig(choice.recipe.prior, choice.recipe.lam * sigma, trial, steps)
        if trial.error**2 < _UNPREDICTED * held.mean():
            return ()
    noise = f", where the noise is {sigma / choice.problem.noise_share:.3g}" * choice.is_sigma_known
    return (
        f"the picture predicts held-out measurements no better than a black one would{noise}: {_CAUSES}; "
        "or the measurements are too few, or mostly noise",
    )


def note_on_misfit(choice: Choice, x: Array) -> tuple[str, ...]:
    """A note if the scaled picture leaves a residual well above the noise."""
    problem = choice.problem
    ratio = float(np.sqrt(np.mean(np.abs(problem.y - problem.predicted(x)) ** 2))) / (choice.sigma or np.inf)
    text = f"the residual is {ratio:.1f} times the noise; the rest is taken as the model's misfit, not smoothed away"
    return (text,) if ratio > _MISFIT else ()


def check_fit(choice: Choice, x: Array) -> tuple[str, ...]:
    """A warning if the scaled solution misses much of the strongest measurements, as noise would not make it."""
    # λσ is the misfit that the program itself asks for.
    problem, allowance = choice.problem, choice.recipe.lam * choice.sigma
    size = np.abs(problem.y).ravel()
    if (count := int(_STRONGEST * size.size)) < _FEWEST:
        return ()
    predicted = problem.predicted(x)
    misfit = np.abs(problem.y - predicted).ravel()
    # Ranking by the measurements alone would pick those with the most noise.
    strongest = np.argpartition(np.abs(predicted).ravel(), -count)[-count:]
    noise = choice.sigma if choice.is_sigma_known else float(np.median(misfit)) / sqrt(log(2))
    left, whole = (float(np.mean(values[strongest] ** 2)) for values in (misfit, size))
    if left <= max(_UNEXPLAINED * whole, (_CLEAR_OF_NOISE * noise) ** 2, (2 * allowance) ** 2):
        return ()
    return (f"the picture leaves {left / whole:.0%} of the strongest measurements' energy unexplained: {_CAUSES}",)
