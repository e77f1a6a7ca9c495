"""The noise of a blurred picture, read from the frequencies that its point-spread function does not pass."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import fft, ndimage

from csimaging._typing import Array, Shape

GAUSSIAN, POISSON = "gaussian", "poisson"

# The shares of the frequencies that are tried as the band, with the most signal that each may hold.
_BANDS = ((0.5, 0.05), (0.25, 0.1), (0.12, 0.2), (0.05, 0.5))
_FEWEST_FREQUENCIES = 24
# The signal shows where the power is this many times that of the band.
_RISE, _GROUPS = 3, 40
# The variance follows the light if its slope is this many standard errors, and it spans this factor.
_LEVELS, _SIGNIFICANT, _LEAST_SPAN = 8, 4, 1.5
# This share of the mean joins each variance, so that the dimmest pixels do not outweigh the rest and stall the solve.
_FLOOR = 0.1
# In pixels. Weights from the counts themselves would favour those that are low by chance, and so darken the picture.
_SMOOTHING = 1.5


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise is white, of level ``sigma``, once it is divided by the root of ``variances``."""

    kind: str
    sigma: float | None
    # Of each pixel, with a mean of 1. None if all are alike.
    variances: Array | None = field(default=None, repr=False)


def noise_of(values: Array, is_used: Array, kernels: Array, steps: Shape, kind: str | None) -> Noise:
    """That of a picture (channel, *sensor), of the ``kind`` that was stated or else of the one that it shows."""
    values = values.astype(float)
    space = tuple(range(1, values.ndim))
    is_clear = is_used if is_used.all() else ndimage.minimum_filter(is_used, 5, axes=space)
    found = _finest_detail(values, kernels, steps) if is_clear.mean() > 0.25 else None
    if found is None and kind != POISSON:
        return Noise(GAUSSIAN, None)
    light = ndimage.gaussian_filter(values, _SMOOTHING, axes=space[-2:])
    if found is None:
        return _photons(light, is_used, None)
    squares, weights, share = found[0][is_clear], np.broadcast_to(found[1], values.shape)[is_clear], found[2]
    line = None if kind == GAUSSIAN else _variance_line(light[is_clear], squares, weights, share, _step(values))
    if line is None and kind != POISSON:
        return Noise(GAUSSIAN, float(np.sqrt(squares.sum() / weights.sum())))
    variances = np.maximum(light if line is None else np.polyval(line, light), 0)
    expected = np.sum(variances[is_clear] * weights)
    return _photons(variances, is_used, float(squares.sum() / expected) if expected else None)


def _photons(variances: Array, is_used: Array, scale: float | None) -> Noise:
    """The model with variances in this proportion, which ``scale`` turns into the picture's units."""
    variances = np.maximum(variances, 0)
    if not (mean := float(variances[is_used].mean())):
        return Noise(POISSON, None)
    return Noise(POISSON, scale and float(np.sqrt(scale * mean)), (variances / mean + _FLOOR) / (1 + _FLOOR))


def _finest_detail(values: Array, kernels: Array, steps: Shape) -> tuple[Array, Array, float] | None:
    """Squares whose means are a window's weights times the variance, those weights, and the band's share."""
    shape, space = values.shape[1:], tuple(range(1, values.ndim))
    # The scene does not wrap, and its edges would spill into every frequency.
    window = reduce(np.multiply.outer, map(_taper, shape))
    spectrum = fft.rfftn((values - values.mean(axis=space, keepdims=True)) * window, axes=space)
    power = np.mean(np.abs(spectrum) ** 2, axis=0).ravel() / np.sum(window**2)
    passed = _passed(kernels, shape, steps)
    frequencies = sum(each**2 for each in np.ix_(*map(fft.fftfreq, shape)))
    # Of a scene with a flat spectrum, and of a natural one, whose power falls as 1 / f².
    flat, natural = (_smeared(each, window) for each in (passed, passed / (frequencies + 1 / max(shape) ** 2)))
    order = np.argsort(natural)
    for share, most in _BANDS:
        count = max(int(share * order.size), _FEWEST_FREQUENCIES)
        if order.size < count + _GROUPS:
            continue
        band, groups = order[:count], np.array_split(order[count:], min(_GROUPS, (order.size - count) // 12))
        level = power[band].mean()
        lit = next((group for group in groups if power[group].mean() > _RISE * level), groups[-1])
        rises = [each[lit].mean() / each[band].mean() - 1 for each in (flat, natural)]
        excess = max(power[lit].mean() / level - 1, 1) if level > 0 else np.inf
        if excess < most * min(rises):
            is_in = np.zeros(power.size, bool)
            is_in[band] = True
            is_in = is_in.reshape(spectrum.shape[1:])
            # A real transform holds half of the frequencies, so the share is that of an impulse's energy.
            kept = float(np.sum(fft.irfftn(1.0 * is_in, shape) ** 2))
            detail = fft.irfftn(spectrum * is_in, shape, axes=space)
            return detail**2 * (1 - excess / max(rises)) / kept, window**2, kept
    return None


def _taper(length: int) -> Array:
    """A Tukey window whose slopes each take a quarter of it."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(4 * from_edge / length, 1)) ** 2


def _passed(kernels: Array, shape: Shape, steps: Shape) -> Array:
    """The power that reaches each of the sensor's frequencies, aliases included, in the channel with the most."""
    fine = tuple(length * step for length, step in zip(shape, steps, strict=True))
    folded = np.zeros((len(kernels), *fine))
    places = np.ix_(*(np.arange(side) % length for side, length in zip(kernels.shape, folded.shape, strict=True)))
    np.add.at(folded, places, kernels)
    space = tuple(range(1, folded.ndim))
    binned = ndimage.uniform_filter(folded, steps, mode="wrap", axes=space)
    power = np.max(np.abs(fft.fftn(binned, axes=space)) ** 2, axis=0)
    aliases = power.reshape([n for pair in zip(steps, shape, strict=True) for n in pair])
    return aliases.sum(axis=tuple(range(0, aliases.ndim, 2)))


def _smeared(power: Array, window: Array) -> Array:
    """A spectrum as it shows through the window, at the frequencies of a real transform, flat."""
    overlap = fft.irfftn(np.abs(fft.rfftn(window)) ** 2, window.shape)
    lags = fft.irfftn(power[..., : window.shape[-1] // 2 + 1], window.shape)
    return np.maximum(fft.rfftn(lags * overlap / overlap.flat[0]).real.ravel(), 1e-15 * power.max())


def _step(values: Array) -> float:
    """The least difference between two values, to which they may be rounded."""
    levels = np.unique(values.ravel()[:: max(values.size // 8192, 1)])
    return float(np.diff(levels).min()) if levels.size > 1 else 0.0


def _variance_line(light: Array, squares: Array, weights: Array, share: float, step: float) -> Array | None:
    """The slope and offset of variance = gain · (light − dark) + read noise, if the variance does rise so."""
    sample = np.sort(light[:: max(light.size // 8192, 1)])
    if sample[0] == sample[-1]:
        return None
    # Each level has as many pixels, or as much light: a few bright spots may hold most of it.
    total = np.cumsum(sample - sample[0] + (sample - sample[0]).mean())
    edges = sample[np.searchsorted(total, total[-1] * np.arange(1, _LEVELS) / _LEVELS)]
    level = np.searchsorted(edges, light)
    sums = np.array([np.bincount(level, each, _LEVELS) for each in (weights, weights**2, weights * light, squares)])
    sums = sums[:, sums[0] > 0]
    means, variances, counts = sums[2] / sums[0], sums[3] / sums[0], share * sums[0] ** 2 / sums[1]
    # Rounding alone leaves the flat parts of a drawn picture free of noise.
    if len(means) < 3 or variances.max() <= step**2 / 6:
        return None
    fitted = np.full(len(means), variances.mean())
    for _ in range(3):
        errors = (fitted + _FLOOR * variances.mean()) * np.sqrt(2 / counts)
        scale = np.ptp(means)
        line, covariance = np.polyfit((means - means[0]) / scale, variances, 1, w=1 / errors, cov="unscaled")
        fitted = np.maximum(np.polyval(line, (means - means[0]) / scale), 0)
    if line[0] < _SIGNIFICANT * np.sqrt(covariance[0, 0]) or fitted[-1] < _LEAST_SPAN * fitted[0]:
        return None
    return np.array([line[0] / scale, line[1] - line[0] * means[0] / scale])
