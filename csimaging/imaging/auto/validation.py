"""The judge: pictures are made from part of the data, and scored on how well they predict the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.structured import plane_coils
from csimaging.imaging.selector import make_program
from csimaging.operators.kspace.holdout import hold_out_like_missing, is_partial_fourier
from csimaging.priors.base import Prior
from csimaging.solvers.admm import Admm

# A large scan spares this many measurements at most, and a small one must spare this many at least.
_MOST_HELD, _FEWEST_HELD = 40_000, 8
_LINE_SHARE = 0.1
# A split is atypical if the linear picture's squared error on it is this many times that on the median split.
_ATYPICAL = 2.5
# A mean is made of this many equal parts. The ridge, in squared errors of one measurement, spreads them among
# pictures that the data cannot tell apart.
_PARTS, _RIDGE = 10, 12.0
# σ lies between these multiples of the level of the quietest held-out residuals. For real data that level is the
# median of them all, which bounds σ as it is.
_UNDER_QUIET, _OVER_QUIET = 0.5, 1.5
# A residual is outlying at this many times that level.
_OUTLYING = 3.0


@dataclass(frozen=True, eq=False)
class Split:
    """A problem to solve, and the independent values, at the places ``held``, that its solution is to predict."""

    training: Problem
    held: Array
    values: Array
    # The variance of the noise in the whole problem, over that in ``training``.
    noise_ratio: float = 1.0


@dataclass(frozen=True, eq=False)
class Trial:
    """For each split, a scaled image and what it leaves of the held-out values."""

    images: tuple[Array, ...]
    residuals: tuple[Array, ...]

    @cached_property
    def errors(self) -> Array:
        """The squared error on each held-out value."""
        return np.abs(np.concatenate(self.residuals)) ** 2

    @property
    def error(self) -> float:
        """The root-mean-square error."""
        return sqrt(self.errors.mean())

    def lead(self, other: "Trial") -> float:
        """By how many standard errors of the difference this error is the lower."""
        gains = other.errors - self.errors
        return float(gains.mean() / (gains.std() / sqrt(gains.size) or 1))

    def head(self) -> "Trial":
        """That of the first split alone."""
        return Trial(self.images[:1], self.residuals[:1])


class Validation:
    """Splits of a problem's data. It is ``usable`` unless they are too few to split."""

    def __init__(self, problem: Problem, splits: Sequence[Split], outlying: float | None = None) -> None:
        """Residuals beyond ``outlying`` count only by their logarithm."""
        self.problem, self.splits, self.usable, self._outlying = problem, tuple(splits), bool(splits), outlying

    @classmethod
    def holding_out(cls, problem: Problem, count: int = 1, share: float = 0.1) -> "Validation":
        """Each split holds out other measurements, which the operator draws."""
        rng, share = np.random.default_rng([problem.seed, 0xCF]), min(share, _MOST_HELD / problem.y.size)
        masks, used = [], np.zeros(problem.y.shape, bool)
        for done in range(count):
            masks.append(problem.A.hold_out(share / (1 - done * share), rng) & ~used)
            used |= masks[-1]
        return cls._without(problem, masks)

    @classmethod
    def of_gaps(cls, problem: Problem) -> "Validation":
        """The split of Cartesian k-space whose held-out samples lie as the missing ones do.

        A scattered sample can be told from its own line, and has no measured mirror. A missing line cannot, and the
        missing half of a partial-Fourier scan has.
        """
        if (coils := plane_coils(problem)) is None:
            return cls(problem, ())
        held = hold_out_like_missing(coils.mask, _LINE_SHARE, np.random.default_rng([problem.seed, 0x11]))
        return cls._without(problem, [np.resize(held, problem.y.shape)])

    @classmethod
    def of_noise(cls, problem: Problem, draws: Iterable[Array], share: float) -> "Validation":
        """Each split has every measurement, but only part of its signal-to-noise ratio.

        A draw has ``share`` · (1 − ``share``) times the variance of the noise, which makes the two parts uncorrelated.
        """
        y, whole = problem.y, np.ones(problem.y.shape, bool)
        splits = [
            Split(problem.with_measurements(y - z / (1 - share)), whole, (y + z / share).ravel(), 1 - share)
            for z in draws
        ]
        return cls(problem, splits)

    @classmethod
    def _without(cls, problem: Problem, masks: Sequence[Array]) -> "Validation":
        usable = [held for held in masks if _FEWEST_HELD <= np.count_nonzero(held) < held.size / 2]
        return cls(problem, [Split(problem.without(held), held, problem.y[held]) for held in usable])

    @property
    def level(self) -> float:
        """The root mean square of the held-out values."""
        return sqrt(np.mean(np.abs(np.concatenate([split.values for split in self.splits])) ** 2))

    def typical(self) -> "Validation":
        """Less any split that held out so strong a measurement that its luck alone would decide."""
        if len(self.splits) < 3:
            return self
        errors = [np.mean(np.abs(each) ** 2) for each in self.linear().residuals]
        most = _ATYPICAL * np.median(errors)
        return Validation(self.problem, [s for s, error in zip(self.splits, errors, strict=True) if error <= most])

    def head(self) -> "Validation":
        """That of the first split alone."""
        return Validation(self.problem, self.splits[:1], self._outlying)

    def robust(self, trial: Trial) -> "Validation | None":
        """The judge that hears the majority, if a few values that nothing could predict make up this trial's error."""
        outlying = _OUTLYING * self._quiet_level(trial)
        # Were it noise that grows with the signal, the measurements that were fitted would show it too.
        is_unpredictable = self._fitted_error(trial) < outlying < trial.error
        return Validation(self.problem, self.splits, outlying) if is_unpredictable else None

    def score(self, images: Iterable[Array]) -> Trial:
        """The trial of a scaled image for each split."""
        pairs = list(zip(self.splits, images, strict=True))
        residuals = tuple(split.values - self.problem.predicted(image)[split.held] for split, image in pairs)
        if self._outlying:
            residuals = tuple(np.sqrt(np.log1p(np.abs(each / self._outlying) ** 2)) for each in residuals)
        return Trial(tuple(image for _, image in pairs), residuals)

    def run(self, make: Callable[[Problem, Array], Array], start: Trial) -> Trial:
        """The trial of what a function makes of each split's problem and its image in ``start``."""
        return self.score(make(split.training, x) for split, x in zip(self.splits, start.images, strict=True))

    def linear(self) -> Trial:
        """The trial of the picture that a solve starts from."""
        return self.score(split.training.start.astype(split.training.equations.rhs.dtype) for split in self.splits)

    def dantzig(self, prior: Prior, bound: float, start: Trial, steps: int) -> Trial:
        """A loose solve at λσ = bound. It is enough for scoring, as the picture settles long before the gap."""
        return self.run(lambda problem, x: Admm(make_program(problem, prior, bound), x).advance(steps), start)

    def sigma(self, trial: Trial) -> float:
        """σ as the geometric mean of the training error and the held-out error, unless that is mostly misfit.

        A fit with leverage h leaves a training residual of σ√(1 − h), and predicts new measurements to σ / √(1 − h).
        """
        sigma, quiet = sqrt(self._fitted_error(trial) * trial.error), self._quiet_level(trial)
        most = _OVER_QUIET if np.iscomplexobj(self.problem.y) else 1.0
        return min(float(np.clip(sigma, _UNDER_QUIET * quiet, most * quiet)), trial.error)

    def _fitted_error(self, trial: Trial) -> float:
        """The first split's root-mean-square error on training measurements that are spread as the held ones are."""
        problem = self.problem
        alike = problem.A.hold_out(0.45, np.random.default_rng([problem.seed, 0x51])) & ~self.splits[0].held
        squares = np.abs(problem.y - problem.predicted(trial.images[0]))[alike] ** 2
        return sqrt(squares.mean()) if squares.size else trial.error

    def _quiet_level(self, trial: Trial) -> float:
        """The noise that the median residual shows, which the few that the model misses do not raise.

        A receiver's noise is the same at any signal and its misfit is not, so complex data count only where weakest.
        """
        values, residuals = np.concatenate([split.values for split in self.splits]), np.concatenate(trial.residuals)
        if np.iscomplexobj(values):
            predicted = np.abs(values - residuals)
            return float(np.median(np.abs(residuals[predicted <= np.quantile(predicted, 0.25)]))) / sqrt(log(2))
        # Exact zeros are no sign of a quiet detector.
        return float(np.median(np.abs(residuals[values != 0] if values.any() else residuals))) / 0.6745


def lacks_a_half(problem: Problem) -> bool:
    """Whether this is a partial-Fourier scan, which only the split of the gaps can judge."""
    return (coils := plane_coils(problem)) is not None and is_partial_fourier(coils.mask)


def best_mean(trials: Sequence[Trial], least: int) -> list[int]:
    """The percentages, each 0 or at least ``least``, of the mean of these pictures that predicts best."""
    residuals = np.array([np.concatenate(trial.residuals) for trial in trials])
    gram = (residuals.conj() @ residuals.T).real
    gram += _RIDGE * min(trial.error for trial in trials) ** 2 * np.eye(len(trials))
    parts, allowed = np.zeros(len(trials), int), np.ones(len(trials), bool)
    while True:
        parts[:] = 0
        for _ in range(_PARTS):
            parts[np.where(allowed, 2 * gram @ parts + gram.diagonal(), np.inf).argmin()] += 1
        percentages = parts * (100 // _PARTS)
        if (smallest := percentages[parts > 0].min()) >= least:
            return list(percentages.tolist())
        allowed[np.flatnonzero(percentages == smallest)[-1]] = False


def mean_of(trials: Sequence[Trial], percentages: Sequence[int]) -> Trial:
    """The trial of that mean."""

    def mean(arrays: Sequence[Array]) -> Array:
        return np.sum([share / 100 * each for share, each in zip(percentages, arrays, strict=True) if share], axis=0)

    images, residuals = zip(*(t.images for t in trials), strict=True), zip(*(t.residuals for t in trials), strict=True)
    return Trial(tuple(map(mean, images)), tuple(map(mean, residuals)))
