"""The noise model: white, one σ for each measurement, or photon counts. Each becomes white under a gain."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import GAUSSIAN, POISSON, Recipe, rounded
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.penalised import PenalisedRefit
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.operators.weighted import WeightedMap
from csimaging.priors.catalogue import PRIORS

# These join each predicted count: a share of the mean, and a part of a photon. They stand for the prediction's own
# error, and keep the dimmest measurements from outweighing the rest so far that the solve stalls.
_FLOOR_SHARE, _FLOOR = 0.1, 0.2
# Fewer measurements cannot show that they are counts.
_FEWEST, _HELD_SHARE = 96, 0.2
# Held-out counts scatter by their Poisson variance, and the picture's own error adds to that.
_LEAST_DISPERSION, _PURE_DISPERSION, _MOST_DISPERSION = 0.6, 1.6, 2.5
# Under noise of one level, the dispersion is far higher among the dim measurements than among the bright.
_MOST_TILT = 2.1
# No one measurement counts for more than this many variances.
_OUTLYING = 9.0
# Below this level, a pilot that has stopped gaining will gain no more.
_WEAK = 1e-3
_PILOT = PenalisedRefit(prior=PRIORS["tv"], reweights=False)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """gains · y has white noise. The gains are such that its level is the root mean square of that in y."""

    kind: str = GAUSSIAN
    # That level, if it is known.
    sigma: float | None = None
    gains: Array | None = None
    # The measurements, if they are photons that can be dealt out one by one.
    counts: Array | None = None

    @classmethod
    def of_variances(cls, kind: str, variances: Array, counts: Array | None = None) -> "NoiseModel":
        """The model in which each measurement has this variance."""
        mean = float(variances.mean())
        return cls(
            kind,
            rounded(sqrt(mean)) if kind == POISSON else sqrt(mean),
            np.sqrt(mean / variances) if np.ptp(variances) else None,
            counts,
        )

    def whitened(self, A: LinearMap, y: Array) -> tuple[LinearMap, Array]:
        """The operator and the measurements under the gains."""
        return (A, y) if self.gains is None else (WeightedMap(A, self.gains), self.gains * y)

    def photon_draws(self, count: int, share: float, rng: np.random.Generator) -> list[Array]:
        """For each of ``count`` disjoint sets that take this share of the photons: what it got, less its due."""
        assert self.counts is not None
        dealt = rng.multinomial(self.counts.astype(np.int64), [share] * count + [1 - count * share])
        return [(dealt[..., n] - share * self.counts) * (1 if self.gains is None else self.gains) for n in range(count)]


def noise_model(A: LinearMap, y: Array, grid: Grid, recipe: Recipe) -> NoiseModel:
    """The model that the recipe states, or else, for method auto, the one that the data bear out."""
    if isinstance(sigma := recipe.sigma, np.ndarray):
        if sigma.shape not in (A.dimsd, (y.size,), (y.size, 1), (1, y.size)):
            raise InputError(f"sigma has shape {sigma.shape}, but the measurements have shape {A.dimsd}")
        return NoiseModel.of_variances(GAUSSIAN, np.square(sigma, dtype=float).reshape(A.dimsd))
    if recipe.noise == POISSON or (recipe.noise is None and recipe.method == "auto" and not A.is_dictionary):
        found = photon_noise(A, y, grid, is_stated=recipe.noise == POISSON)
        if found is not None:
            return found if sigma is None else NoiseModel(POISSON, sigma, found.gains, found.counts)
    return NoiseModel(GAUSSIAN, sigma)


def are_counts(y: Array) -> bool:
    """Whether these could be counts. A converter gives whole numbers too, so that alone proves nothing."""
    return not np.iscomplexobj(y) and bool(y.min() >= 0) and bool(y.any()) and not (y % 1).any()


def photon_noise(
    A: LinearMap, counts: Array, grid: Grid, *, is_stated: bool, background: Array | float = 0.0
) -> NoiseModel | None:
    """The model for counts with the mean Ax + background. Unless it ``is_stated``, None if they do not scatter so."""
    if is_stated and (np.iscomplexobj(counts) or counts.min() < 0):
        cause = "are complex" if np.iscomplexobj(counts) else f"go down to {counts.min():g}"
        raise InputError(f"noise poisson needs photon counts, but the measurements {cause}")
    if not is_stated and not (are_counts(counts) and counts.size >= _FEWEST and A.dtype.kind != "c"):
        return None
    if A.is_dictionary:
        return NoiseModel.of_variances(POISSON, counts + 1 + counts.mean() / 2)
    model = NoiseModel.of_variances(POISSON, np.full(counts.shape, counts.mean() + _FLOOR))
    # Weights from the counts themselves would favour those that are low by chance, and so darken the picture.
    for _ in range(2):
        predicted = _smoothest_fit(A, counts, background, grid, model)
        model = NoiseModel.of_variances(POISSON, predicted + _FLOOR_SHARE * counts.mean() + _FLOOR)
    dim, bright = (1.0, 1.0) if is_stated else _dispersions(A, counts, background, grid, model)
    if not _LEAST_DISPERSION < min(dim, bright) <= max(dim, bright) < min(_MOST_DISPERSION, _MOST_TILT * bright):
        return None
    is_pure = are_counts(counts) and min(dim, bright) < _PURE_DISPERSION
    return NoiseModel(POISSON, model.sigma if is_pure else None, model.gains, counts if is_pure else None)


def _predictions(
    A: LinearMap, y: Array, grid: Grid, model: NoiseModel, held: Array | None = None
) -> Iterator[tuple[float, Array]]:
    """Ax for pictures that fit the measurements not ``held`` ever more closely, each with its level."""
    problem = Problem(*balance(*model.whitened(A, y)), grid=grid)
    problem = problem if held is None else problem.without(held)
    context = Context(problem, _PILOT.prior, 0.0, Budget.of(problem, "normal").schedule)
    return ((level, A.forward(problem.unscaled(x))) for level, x in _PILOT.descent(context, problem.start))


def _smoothest_fit(A: LinearMap, counts: Array, background: Array | float, grid: Grid, model: NoiseModel) -> Array:
    """The counts of the smoothest picture that fits as closely as Poisson's law allows, or as any picture does."""
    weights, misfit = 1.0 if model.gains is None else model.gains**2, np.inf
    for level, signal in _predictions(A, counts - background, grid, model):
        predicted = np.maximum(signal + background, 0)
        misfit, before = float(np.sum(weights * (counts - predicted) ** 2)), misfit
        if misfit <= np.sum(weights * counts) or (level < _WEAK and misfit > 0.99 * before):
            break
    return predicted


def _dispersions(A: LinearMap, counts: Array, background: Array | float, grid: Grid, model: NoiseModel) -> list[float]:
    """The least held-out squared error over the Poisson variance, among the dimmer and the brighter half."""
    held = A.hold_out(_HELD_SHARE, np.random.default_rng(0))
    if not _FEWEST * _HELD_SHARE / 2 < np.count_nonzero(held) < held.size / 2:
        return [0.0, 0.0]
    seen, least, weights = counts[held], np.inf, ~held * (1.0 if model.gains is None else model.gains**2)
    for level, signal in _predictions(A, counts - background, grid, model, held):
        trial = np.maximum(signal + background, 0)
        if (error := float(np.abs(seen - trial[held]).sum())) < least:
            predicted, least = trial[held], error
        elif level < _WEAK or np.sum(weights * (counts - trial) ** 2) < np.sum(weights * counts):
            break
    scale = predicted + _FLOOR_SHARE * counts.mean() + _FLOOR
    errors, variances = (np.minimum(each / scale, _OUTLYING) for each in ((seen - predicted) ** 2, seen))
    # A half with hardly a photon shows nothing either way.
    return [(errors[half].sum() + 10) / (variances[half].sum() + 10) for half in np.array_split(predicted.argsort(), 2)]
