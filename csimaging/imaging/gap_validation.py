"""A second split of Cartesian k-space, whose held-out samples lie as the missing ones do.

The search's scattered samples can be told from their own line, and have no measured mirror. A missing line cannot, and
the missing half of a partial-Fourier scan has. This split costs a solve, so it is made only where that matters.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from csimaging.imaging.refits.base import Refit, Solve
from csimaging.imaging.refits.catalogue import PATCHES
from csimaging.imaging.refits.structured import plane_coils
from csimaging.imaging.validation import Trial, Validation
from csimaging.operators.kspace.holdout import hold_out_like_missing, is_partial_fourier

_LINE_SHARE = 0.1
# A solve from the linear picture needs more steps than the search's warm ones.
_COLD_EFFORT = 1.6
# A few lines are few witnesses, so they overturn a choice only for at most this share of its error.
_CLEAR = 0.97


class GapValidation:
    """The second split of the problem that ``first`` splits, solved with the prior and λσ of ``like``."""

    def __init__(self, first: Validation, like: Trial) -> None:
        self._problem, self._like = first.problem, like
        self._coils = plane_coils(first.problem)
        self.is_partial_fourier = self._coils is not None and is_partial_fourier(self._coils.mask)
        self._trials: dict[tuple[Refit, bool], Trial] = {}

    @cached_property
    def split(self) -> Validation | None:
        """None if the scan lacks neither lines nor a half, or has too few to spare."""
        if self._coils is None:
            return None
        held = hold_out_like_missing(self._coils.mask, _LINE_SHARE, np.random.default_rng([self._problem.seed, 0x11]))
        split = Validation(self._problem, np.resize(held, self._problem.y.shape))
        return split if split.usable else None

    def trial(self, refit: Refit, solve: Solve) -> Trial:
        """The trial of this refit on the second split, with the σ and phase of ``solve``."""
        assert self.split is not None
        if (key := (refit, solve.smooth_phase and refit.uses_phase)) not in self._trials:
            image = refit.apply(replace(solve, problem=self.split.training), self._solved.image)
            self._trials[key] = self.split.score(self._solved, image)
        return self._trials[key]

    def review(self, refit: Refit, solve: Solve, is_phase_open: bool) -> tuple[Refit, Solve]:
        """The quick refit and the phase that the first split chose, unless the patch refit is clearly better here."""
        if (refit is PATCHES and not self.is_partial_fourier) or self.split is None:
            return refit, solve
        other = replace(solve, smooth_phase=not solve.smooth_phase)
        if is_phase_open and self.trial(PATCHES, other).error < _CLEAR * self.trial(PATCHES, solve).error:
            solve = other
        return PATCHES if self.trial(PATCHES, solve).error < _CLEAR * self.trial(refit, solve).error else refit, solve

    @cached_property
    def _solved(self) -> Trial:
        assert self.split is not None
        prior = self._like.prior
        return self.split.dantzig(prior, self._like.bound, self.split.linear(prior), _COLD_EFFORT)
