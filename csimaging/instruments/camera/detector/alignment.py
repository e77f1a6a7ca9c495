"""The warning for readings that are out of step with their patterns.

Noise and an unusual scene also make readings hard to predict. So a warning needs more than a poor fit: another
alignment must fit clearly better, or the readings must break a rule that holds for any scene.
"""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.camera.detector.evidence import (
    agreement,
    agreement_of_tails,
    delayed,
    forecasts,
    ranks,
    roughness,
    usual_sizes,
)
from csimaging.instruments.camera.detector.trends import lone_reading, polynomials, robust_deviation
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.hadamard import ORDERS, HadamardMap
from csimaging.operators.patterns.pattern_map import PatternMap

_FEWEST_READINGS = 32
# A longer shift can turn one grating into another in the natural order, and sound readings would then seem late.
_LAGS = [sign * lag for lag in range(1, 8) for sign in (1, -1)]
# In deviations of chance. Some thousand alignments are tried, and most are alike.
_CLEAR = 5.5
# Chance makes a picture smoother by about one over the root of the count. Sound scenes reach three times that.
_SMOOTHER, _LEAST_SMOOTHER = 3.4, 0.12
_LEAST_DETAIL = 2e-3
# A symmetric scene makes every other reading small, as the natural order does.
_ORDER_HANDICAP = 1.08
_ADVICE = "check the log for lost or extra rows, and the order and seed of --patterns"


def out_of_step(A: LinearMap, y: Array) -> tuple[str, ...]:
    """A warning, or none."""
    if not isinstance(A, PatternMap) or y.shape != A.dimsd or len(y) < _FEWEST_READINGS or not np.isfinite(y).all():
        return ()
    cause = _cause(A, y)
    return (f"the readings are out of step with their patterns: {cause}; {_ADVICE}",) if cause else ()


def _cause(A: PatternMap, y: Array) -> str | None:
    pairs = A.complementary_pairs()
    if pairs is None:
        return _misalignment(A, y, None if A.signed else 2 * float(np.median(y)), 1)
    signed, first, second = pairs
    if len(first) < _FEWEST_READINGS:
        return None
    light, stride = float(np.median(y[first] + y[second])), 2 if first[-1] > len(first) else 1
    return _broken_pairs(y, first, second) or _misalignment(signed, y[first] - y[second], light, stride)


def _broken_pairs(y: Array, first: Array, second: Array) -> str | None:
    """Whether, from some point on, readings add up more steadily with a neighbour that is not their partner."""
    stated, other = (np.abs(np.diff(np.roll(y, -lag)[first] + np.roll(y, -lag)[second])) for lag in (0, 1))
    votes = np.sign(stated - other) * (np.abs(stated - other) > 1e-6 * np.abs(y).max())
    tails = agreement_of_tails(votes, np.ones(len(votes)))
    # Successive votes share a pair, which widens their chance spread.
    if tails.max() < 1.2 * _CLEAR:
        return None
    return (
        f"{_place(first[tails.argmax()], len(y))}, they pair up with the wrong neighbour, as if one were lost or extra"
    )


def _misalignment(A: LinearMap, y: Array, light: float | None, stride: int) -> str | None:
    """``light`` is the scene's total, where the readings tell it. ``stride`` is the rows of the log for each of y."""
    lone, centred = lone_reading(A), y - np.median(y)
    centred[np.abs(centred) < 1e-6 * np.abs(y).max()] = 0
    if not centred.any():
        return None
    if lone.any():
        if cause := _misplaced_all_on(centred, int(lone.argmax()), stride):
            return cause
        centred[lone] = 0
        # A scene of a few basis patterns, such as a chequerboard, leaves too little else to judge by.
        energy = np.sort(centred**2).cumsum()
        if len(y) < 3 * _FEWEST_READINGS or energy[-len(y) // 8] <= _LEAST_DETAIL * energy[-1]:
            return None
        cause = _smoother_otherwise(A, centred, stride) or _slip(A, centred, [], stride)
        return cause or _shifted_sizes(A, centred, stride)
    limit, trends = 5 * robust_deviation(centred) or np.inf, polynomials(np.arange(len(y)))[:, :8]
    centred = np.clip(centred, -limit, limit)
    centred -= trends @ (centred @ trends)
    lit = A.forward(np.ones(A.dims)) / A.shape[1]
    lit = np.round(lit - lit.mean(), 9)
    return _slip(A, centred, [lit], stride) or _unrelated(A, centred, lit, light)


def _misplaced_all_on(y: Array, at: int, stride: int) -> str | None:
    """No pattern passes more light than the all-on one, though a few wild readings may seem to."""
    spread, highest = robust_deviation(y), np.sort(y)[::-1]
    is_outdone = highest[5] > max(2 * y[at], 6 * spread)
    is_ordinary = y[at] < 4 * spread and highest[0] > 12 * spread and highest[0] > 4 * y[at]
    if not (is_outdone or is_ordinary):
        return None
    return f"the all-on pattern is number {stride * at + 1}, but reading {stride * y.argmax() + 1} is the brightest"


def _shifted_sizes(A: LinearMap, y: Array, stride: int) -> str | None:
    """Whether the large readings come a few patterns early or late, and the picture is smoother with that undone."""
    # Neighbours are compared, as a shift keeps any slow fall from coarse to fine.
    if not (found := _best_lag([np.diff(ranks(usual_sizes(A)))], np.diff(ranks(np.abs(y))))):
        return None
    (start, lag), roots = found, np.sign(y) * np.sqrt(np.abs(y))
    mended = np.append(roots[:start], delayed(roots, lag)[start:])
    return _shift(start, len(y), lag, stride) if roughness(A, mended) < 0.97 * roughness(A, roots) else None


def _against_chance(A: LinearMap, y: Array) -> float:
    """The picture's roughness over that from the same readings shuffled, as some orders make any readings smooth."""
    return roughness(A, y) / roughness(A, np.random.default_rng(0).permutation(y))


def _usual_orders(A: LinearMap) -> dict[str, LinearMap]:
    """As many Hadamard patterns in each named order, under what to say if it fits."""
    if A.shape[1].bit_count() > 1 or A.shape[0] > A.shape[1]:
        return {}
    return {
        f"they fit Hadamard's {order} order better": HadamardMap(A.dims, order, count=A.shape[0], signed=True)
        for order in ORDERS
    }


def _smoother_otherwise(A: LinearMap, y: Array, stride: int) -> str | None:
    """Whether a shift, or one of Hadamard's usual orders, gives a far smoother picture."""
    # Roots keep a grating's few large readings from deciding it.
    y = np.sign(y) * np.sqrt(np.abs(y))
    stated, count = roughness(A, y), len(y)
    ratios = {_shift(0, count, lag, stride): roughness(A, delayed(y, lag)) / stated for lag in _LAGS}
    relative = _against_chance(A, y)
    for cause, other in _usual_orders(A).items():
        ratios[cause] = _ORDER_HANDICAP * max(roughness(other, y) / stated, _against_chance(other, y) / relative)
    best = min(ratios, key=ratios.__getitem__)
    return best if 1 - ratios[best] > max(_LEAST_SMOOTHER, _SMOOTHER / np.sqrt(np.count_nonzero(y))) else None


def _slip(A: LinearMap, y: Array, expected: list[Array], stride: int) -> str | None:
    """Whether the later readings, or all of them, fit better a few patterns on or back."""
    count = len(y)
    forecast = [each for eighths in (1, 2, 3, 4, 6) for each in forecasts(A, y, count * eighths // 8)]
    if found := _best_lag(expected + forecast, y):
        return _shift(found[0], count, found[1], stride)
    if max(agreement(each, y) for each in expected + forecast) > _CLEAR:
        return None
    scores = {lag: _consistency(A, delayed(y, lag)) for lag in (0, *_LAGS)}
    best = max(scores, key=scores.__getitem__)
    return _shift(0, count, best, stride) if _beats(scores[best], scores[0]) else None


def _best_lag(expected: list[Array], y: Array) -> tuple[int, int] | None:
    """The position from which y agrees far better at some lag, and that lag."""

    def tails(lag: int) -> Array:
        return np.max([agreement_of_tails(each, delayed(y, lag)) for each in expected], axis=0)

    scores = {lag: tails(lag) for lag in _LAGS}
    lag = max(scores, key=lambda lag: scores[lag].max())
    start = int(scores[lag].argmax())
    if _beats(scores[lag][start], tails(0)[start]):
        return start, lag
    return None


def _unrelated(A: LinearMap, y: Array, lit: Array, light: float | None) -> str | None:
    """A pattern with more pixels on passes more light, by an amount that the readings' own level gives."""
    if light is None or not lit.any() or not y.any():
        return None
    due = light * np.linalg.norm(lit) / y.std()
    found = float(lit @ y / np.linalg.norm(lit) / y.std())
    # No more than all of their spread can be due; more means that the level is an offset.
    if not 1.5 * _CLEAR < due < 2 * np.sqrt(len(y)) or found > min(3, due - _CLEAR) or _consistency(A, y) > 3:
        return None
    return "they do not follow the light that each pattern passes, as if in another order or of other patterns"


def _consistency(A: LinearMap, y: Array) -> float:
    """How well earlier readings predict later ones."""
    return max(agreement(each, y) for part in (8, 4, 2) for each in forecasts(A, y, len(y) // part))


def _beats(score: float, stated: float) -> bool:
    return score > _CLEAR and stated < score / 2


def _place(start: int, count: int) -> str:
    return "from the start" if start < count // 10 else f"from about reading {start + 1:,}"


def _shift(start: int, count: int, lag: int, stride: int) -> str:
    rows = abs(lag) * stride
    fault = f"{rows} reading{'s were' if rows > 1 else ' was'} {'extra' if lag > 0 else 'lost'}"
    return f"{_place(start * stride, count * stride)}, they fit better shifted, as if {fault}"
