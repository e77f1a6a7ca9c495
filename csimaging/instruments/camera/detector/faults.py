"""Clipped and wild readings, a dark offset and drift, found from what a rough picture fails to explain."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.patches import patch_round
from csimaging.instruments.camera.detector.coverage import irreplaceable
from csimaging.instruments.camera.detector.mimicry import is_a_point_of_light, scene_share
from csimaging.instruments.camera.detector.trends import BlindMap, polynomials, robust_deviation
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import blurred

# With fewer readings than this, no fault can be told from the picture.
FEWEST_READINGS = 96
# The rough picture fits the readings to this share of their spread.
_ROUGHNESS, _ROUGH_ROUNDS = 0.15, 3
# A close picture goes on to these shares.
_CLOSER = (0.08, 0.04, 0.02, 0.01)
# A wild residual is this many deviations out, and this many times the 95th percentile, as Hadamard residuals have
# long tails of their own.
_WILD, _WILD_OVER_TAIL, _PASSES = 7.0, 4.0, 5
_SIGNIFICANT = 6.0
# A drift is this many times what the scene could account for, as a rough picture dims a point of light.
_OVER_SCENE = 4.0
_MOST_CLIPPED = 0.2
# Misses lie to one side if their mean is this share of their root mean square.
_ONE_SIDED = 0.4
# A picture's dark level counts as negative below this share of its brightest.
_NEGATIVE = -0.03
BLACK_NOTE = "the all-on reading is clipped, so the picture's darkest part is taken as black"


@dataclass(frozen=True, eq=False)
class RoughFit:
    """A rough picture that ignores slow trends, and its residual: the part along each trend, and the rest."""

    A: LinearMap
    image: Array
    residual: Array
    trends: Array
    along: Array
    # How much less well the constant is known than the other trends, because a brighter scene mimics it.
    offset_doubt: float
    # The same for each trend, where the share of the scene that is lit changes slowly.
    drift_doubt: Array


def clipped(A: LinearMap, y: Array) -> Array:
    """The readings that pile up at the very top or bottom of the range, unless the others bear their value out."""
    values, counts = np.unique(y, return_counts=True)
    found = np.zeros(len(y), bool)
    for end, beside in ((-1, counts[-4:-1]), (0, counts[1:4])):
        if len(beside) == 3 and max(2, beside.sum() - 1) < counts[end] <= _MOST_CLIPPED * len(y):
            pile = y == values[end]
            found |= irreplaceable(A, pile) if _is_borne_out(A, y, pile) else pile
    return found


def _is_borne_out(A: LinearMap, y: Array, pile: Array) -> bool:
    """Whether the others predict a pile closely and not beyond it, as when its patterns see only a black ground."""
    centre, predicted = np.median(y), A.forward(rough_picture(A.without(pile), y[~pile], _CLOSER))
    beyond = ((predicted - y) * np.sign(y - centre))[pile]
    miss = float(np.sqrt(np.mean(beyond**2)))
    return bool(beyond.mean() <= _ONE_SIDED * miss and miss <= _ROUGHNESS * robust_deviation(y - centre))


def rough_fit(A: LinearMap, y: Array, times: Array) -> RoughFit:
    """Fit a picture to the part of y that no slow trend could explain."""
    trends, flat = polynomials(times), A.forward(np.ones(A.dims))
    doubt = float(np.linalg.norm(flat) / (np.linalg.norm(BlindMap(A, trends).remove(flat)) or 1e-300))
    # If every pattern lights as many pixels, the constant must stay, or the picture would lose its mean.
    blind = BlindMap(A, trends if doubt < 1e4 else trends[:, 1:])
    image = rough_picture(blind, blind.remove(y))
    residual = y - A.forward(image)
    along, drift_doubt = residual @ trends, np.hypot(1, flat @ trends / (np.linalg.norm(blind.remove(flat)) or np.inf))
    return RoughFit(A, image, residual - trends @ along, trends, along, doubt, drift_doubt)


def wild(A: LinearMap, y: Array, known: Array, spared: Array) -> tuple[Array, RoughFit]:
    """``known`` bad readings with the wild ones added, of which none is ``spared``, and the fit to the rest."""

    def fit_without(bad: Array) -> RoughFit:
        return rough_fit(A.without(bad) if bad.any() else A, y[~bad], np.flatnonzero(~bad))

    bad, fit = known.copy(), fit_without(known)
    for _ in range(_PASSES):
        size = np.abs(fit.residual)
        limit = max(_WILD * robust_deviation(size), _WILD_OVER_TAIL * np.quantile(size, 0.95), 1e-4 * np.ptp(y[~bad]))
        if not (size > limit).any():
            break
        # The worst readings distort the fit to the others, so they go first.
        bad[~bad] = size > max(limit, 0.3 * size.max())
        fit = fit_without(bad)
    # That distortion also makes sound readings look wild. The last fit predicts those, and they come back.
    trend = np.interp(np.arange(len(y)), np.flatnonzero(~bad), fit.trends @ fit.along)
    miss = np.abs(y - A.forward(fit.image) - trend)
    sound = bad & ~known & ((miss < 2 * limit) | spared | irreplaceable(A, bad))
    if (bad & ~known & ~sound).any():
        # A miss that shrinks as the picture follows the others more closely was the rough picture's own.
        close = rough_picture(A.without(bad), (y - trend)[~bad], _CLOSER)
        sound |= bad & ~known & (np.abs(y - A.forward(close) - trend) < 0.5 * miss)
    return (bad & ~sound, fit_without(bad & ~sound)) if sound.any() else (bad, fit)


def offset_and_drift(fit: RoughFit) -> tuple[float, Array]:
    """The dark offset and the drift over time. Each is zero unless it stands well clear of the faster trends.

    A drift must also be more than the scene could have made under these patterns.
    """
    slow = len(fit.along) // 2
    chance = max(float(np.sqrt(np.mean(fit.along[slow:] ** 2))), robust_deviation(fit.residual))
    sizes = np.abs(fit.along[1:slow])
    clear = sizes > _SIGNIFICANT * chance * fit.drift_doubt[1:slow]
    if clear.any():
        # One trend beyond the scene's reach shows a drift, and the other clear ones then belong to it.
        clear &= (sizes > _OVER_SCENE * scene_share(fit.A, fit.trends[:, 1:slow], fit.image))[clear].any()
    count = np.flatnonzero(clear).max(initial=-1) + 2
    if count > 1:
        excess = fit.residual + fit.trends @ fit.along + fit.A.forward(fit.image - blurred(fit.image, 1.5))
        count = 1 if is_a_point_of_light(fit.A, fit.trends[:, 1:count], excess) else count
    has_offset = fit.offset_doubt < 1e4 and abs(fit.along[0]) > _SIGNIFICANT * chance * fit.offset_doubt
    return float(has_offset * fit.along[0] * fit.trends[0, 0]), fit.trends[:, 1:count] @ fit.along[1:count]


def negative_level(A: LinearMap, y: Array) -> float:
    """How far below zero the picture's darkest parts lie, or 0 if they do not. No scene gives less than no light."""
    image = rough_picture(A, y)
    smooth = blurred(image, 1.5)
    level = float(np.quantile(smooth, 0.02))
    noise = robust_deviation((image - smooth)[smooth <= np.quantile(smooth, 0.15)])
    return -level if level < min(_NEGATIVE * smooth.max(), -noise) else 0.0


def rough_picture(A: LinearMap, y: Array, closer: tuple[float, ...] = ()) -> Array:
    problem = Problem(*balance(A, y))
    spread = robust_deviation(problem.y - np.median(problem.y))
    x = problem.linear
    for share in (_ROUGHNESS,) * _ROUGH_ROUNDS + closer:
        x = patch_round(problem, x, share * spread)
    return problem.unscaled(x)
