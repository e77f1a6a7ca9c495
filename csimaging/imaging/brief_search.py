"""The short way through the search, for a single picture with texture and noise.

Such pictures nearly always end on the default prior and the non-local refit, at a level that follows from σ. Held-out
samples that are mostly noise could hardly tell the other candidates apart.
"""

from csimaging.imaging.blend_search import gains_near_centre, may_gain
from csimaging.imaging.gap_validation import GapValidation
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.imaging.refits.catalogue import NONLOCAL
from csimaging.imaging.validation import Trial, Validation

# Noise matters where it is above this share of the held-out error.
NOISY = 0.5


def untried_refit(validation: Validation, solve: Solve, patched: Trial, *, may_restore: bool) -> Refit | None:
    """The refit to take after the patch refit gave ``patched``, or None if held-out samples must choose it."""
    if not solve.sigma > NOISY * patched.error or GapValidation(validation, patched).is_partial_fourier:
        return None
    if may_restore and may_gain(validation) and gains_near_centre(validation, solve, patched.image):
        return None
    return NONLOCAL.at_expected_level(solve, patched.image)
