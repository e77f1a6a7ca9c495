"""Cross-validation of pictures: solve on most of the measurements, and score on the rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.selector import make_program
from csimaging.priors.base import Prior
from csimaging.solvers.admm import Admm, Iterate

_HELD_SHARE = 0.1
# A large scan spares this many measurements at most, and a small one must spare this many at least.
_MOST_HELD, _FEWEST_HELD = 40_000, 8


@dataclass(frozen=True, eq=False)
class Trial:
    """A scaled image made from the training measurements, and its squared error on each held-out one."""

    prior: Prior
    bound: float
    image: Array
    errors: Array

    @property
    def error(self) -> float:
        """The root-mean-square error on the held-out measurements."""
        return sqrt(self.errors.mean())

    def beats(self, other: "Trial", doubt: float = 0.0) -> bool:
        """Whether this error is the lower by ``doubt`` standard errors of the difference."""
        gains = other.errors - self.errors
        return bool(gains.mean() > doubt * gains.std() / sqrt(gains.size))


class Validation:
    """One split of a problem's measurements. It is ``usable`` unless they are too few to split."""

    def __init__(self, problem: Problem, held: Array | None = None) -> None:
        """``held`` marks the measurements to hold out, if the operator is not to draw them."""
        self.problem = problem
        rng = np.random.default_rng([problem.seed, 0xCF])
        self._held = problem.A.hold_out(min(_HELD_SHARE, _MOST_HELD / problem.y.size), rng) if held is None else held
        self.usable = _FEWEST_HELD <= np.count_nonzero(self._held) < problem.y.size / 2
        self._rng = rng
        # The last solver's variables, under the name of its prior. They are large, so no others are kept.
        self._carried: dict[str, Array | Iterate] = {}

    @cached_property
    def training(self) -> Problem:
        """The problem on the measurements that are kept."""
        return self.problem.without(self._held) if self.usable else self.problem

    @cached_property
    def _matched(self) -> Array:
        """Training measurements that are spread as the held ones are."""
        return self.problem.A.hold_out(0.45, self._rng) & ~self._held

    def with_measurements(self, y: Array) -> "Validation":
        """The same split of other measurements by the same operator."""
        return Validation(Problem(self.problem.A, y, seed=self.problem.seed, like=self.problem), self._held)

    def squared_error(self, image: Array) -> float:
        """The mean squared error of a scaled image on the held-out measurements, or 0 if there are too few."""
        return float(self._squared_residual(image)[self._held].mean()) if self.usable else 0.0

    def held_out(self) -> Array:
        """The measurements that are held out."""
        return self.problem.y[self._held]

    def score(self, like: Trial, image: Array) -> Trial:
        """The trial ``like`` with another image."""
        return replace(like, image=image, errors=self._squared_residual(image)[self._held])

    def linear(self, prior: Prior) -> Trial:
        """The linear picture's trial, as a start for this prior."""
        image = self.training.start.astype(self.training.equations.rhs.dtype)
        return self.score(Trial(prior, 0.0, image, image), image)

    def dantzig(self, prior: Prior, bound: float, start: Trial, effort: float = 1.0) -> Trial:
        """A loose Dantzig solve at λσ = bound, warm from the last one if that had this prior, and else from ``start``.

        It is enough for scoring, as the picture settles long before the gap.
        """
        program = make_program(self.training, prior, bound)
        self._carried = {prior.name: self._carried.get(prior.name, start.image)}
        solver = Admm(program, self._carried[prior.name])
        self._carried[prior.name] = solver.iterate
        image = solver.advance(round(self.training.regime.search_steps * effort))
        return self.score(Trial(prior, bound, image, image), image)

    def sigma(self, trial: Trial) -> float:
        """σ as the geometric mean of the training error and the held-out error.

        A fit with leverage h leaves a training residual of σ√(1 − h), and predicts new measurements to σ / √(1 − h).
        """
        fitted = self._squared_residual(trial.image)[self._matched]
        return sqrt(sqrt(fitted.mean()) * trial.error) if fitted.size else trial.error

    def _squared_residual(self, image: Array) -> Array:
        problem = self.problem
        return np.abs(problem.y - problem.scale * problem.A.forward(image).astype(problem.y.dtype)) ** 2
