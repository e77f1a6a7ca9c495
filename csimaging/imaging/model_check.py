"""Whether the model explains the data. The certificate shows only that the program was solved."""

from math import log, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.validation import Validation
from csimaging.priors.base import Prior

# Fewer measurements than this prove nothing.
_FEWEST = 24
# Held-out measurements speak for all if they have this share of the mean energy. The rim of k-space has far less.
_TYPICAL = 0.25
# A picture predicts nothing if it leaves this share of their energy.
_UNPREDICTED = 0.95
# The strongest measurements are this share of all, and are not explained if the second share of their energy is left.
_STRONGEST, _UNEXPLAINED = 0.05, 0.15
_CLEAR_OF_NOISE = 3.0
_CAUSES = (
    "the mask, trajectory, patterns or maps may not be those that were used, or be in another order "
    "(see --axes, --order, --mask and --maps)"
)


def check_prediction(
    validation: Validation, prior: Prior, bound: float, sigma: float | None, error: float | None
) -> tuple[str, ...]:
    """A warning if held-out measurements are predicted no better than by zero, though they stand clear of the noise.

    ``sigma`` is the noise where it is known from elsewhere, and ``error`` the search's best, if there was a search.
    """
    held, everything = np.abs(validation.held_out()) ** 2, np.abs(validation.problem.y) ** 2
    if not validation.usable or held.size < _FEWEST or held.mean() <= _TYPICAL * everything.mean():
        return ()
    nothing = sqrt(held.mean())
    if sigma is not None and nothing < 2 * sigma:
        return ()
    trial = None
    # A short solve clears nearly all sound data, and the rest get a long one.
    for effort in (0.5, 5.0, None):
        if error is not None and error**2 < _UNPREDICTED * nothing**2:
            return ()
        if effort is not None:
            trial = validation.dantzig(prior, bound, trial or validation.linear(prior), effort)
            error = trial.error
    noise = "" if sigma is None else f", where the noise is {sigma / validation.problem.noise_share:.3g}"
    return (
        f"the picture predicts held-out measurements no better than a black one would{noise}: {_CAUSES}; "
        "or the measurements are too few, or mostly noise",
    )


def check_fit(problem: Problem, x: Array, allowance: float, sigma: float | None) -> tuple[str, ...]:
    """A warning if the scaled solution misses much of the strongest measurements, as noise would not make it.

    ``allowance`` is λσ, the misfit that the program itself asks for.
    """
    size = np.abs(problem.y).ravel()
    if (count := int(_STRONGEST * size.size)) < _FEWEST:
        return ()
    predicted = problem.scale * problem.A.forward(x).astype(problem.y.dtype)
    misfit = np.abs(problem.y - predicted).ravel()
    # Ranking by the measurements alone would pick those with the most noise.
    strongest = np.argpartition(np.abs(predicted).ravel(), -count)[-count:]
    noise = float(np.median(misfit)) / sqrt(log(2)) if sigma is None else sigma
    left, whole = (float(np.mean(values[strongest] ** 2)) for values in (misfit, size))
    if left <= max(_UNEXPLAINED * whole, (_CLEAR_OF_NOISE * noise) ** 2, (2 * allowance) ** 2):
        return ()
    return (f"the picture leaves {left / whole:.0%} of the strongest measurements' energy unexplained: {_CAUSES}",)
