"""How well readings agree with what is expected of them, in standard deviations of chance."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import blurred

_RANDOM_SCENES = 16


def agreement(expected: Array, found: Array) -> float:
    """How far the two share their signs."""
    return float(agreement_of_tails(expected, found)[0])


def agreement_of_tails(expected: Array, found: Array) -> Array:
    """The same from each position to the end. Roots keep a few large values from deciding it."""
    products = expected * found
    votes = np.sign(products) * np.sqrt(np.abs(products))
    total, squares = (np.cumsum(values[::-1])[::-1] for values in (votes, votes**2))
    return total / np.sqrt(np.maximum(squares, 1e-300))


def delayed(y: Array, lag: int) -> Array:
    """Each pattern's reading if the log runs ``lag`` readings late, and zero where there is none."""
    padded = np.pad(y, abs(lag))
    return padded[abs(lag) + lag :][: len(y)]


def forecasts(A: LinearMap, y: Array, known: int) -> list[Array]:
    """The later centred readings, as smoother forms of the picture from the first ``known`` predict them."""
    early = np.zeros(len(y))
    early[:known] = y[:known] - y[:known].mean()
    picture, spacing = A.adjoint(early), np.sqrt(A.shape[1] / known)
    guesses = [*(blurred(picture, blur * spacing) for blur in (0.5, 1.5)), _flattening(picture)]
    later = [A.forward(guess - guess.mean())[known:] for guess in guesses]
    return [np.pad(values - np.median(values), (known, 0)) for values in later]


def _flattening(picture: Array) -> Array:
    """The change that lowers total variation fastest. Unlike a blur, it foresees sharp edges."""
    slopes = [np.diff(picture, axis=axis, append=picture.take([-1], axis)) for axis in range(picture.ndim)]
    size = np.sqrt(np.sum(np.square(slopes), axis=0))
    size += 0.1 * size.mean() or 1.0
    return np.sum([np.diff(slope / size, axis=axis, prepend=0) for axis, slope in enumerate(slopes)], axis=0)


def roughness(A: LinearMap, y: Array) -> float:
    """The total variation of the picture that centred readings give, for its size."""
    picture = A.adjoint(y - y.mean())
    variation = sum(np.abs(np.diff(picture, axis=axis)).sum() for axis in range(picture.ndim))
    return float(variation / picture.std()) if variation else 1.0


def usual_sizes(A: LinearMap) -> Array:
    """How large each reading's departure from the common level tends to be, over random smooth scenes."""
    rng, total = np.random.default_rng(0), np.zeros(A.shape[0])
    for _ in range(_RANDOM_SCENES):
        scene = rng.standard_normal(A.dims)
        for axis in range(scene.ndim):
            scene = scene.cumsum(axis)
        total += np.abs(A.forward(scene - scene.mean()))
    return total


def ranks(values: Array) -> Array:
    """Centred ranks. Values that differ by rounding alone share one."""
    levels = np.round(values / (1e-6 * np.abs(values).max() or 1.0))
    ordered = np.sort(levels)
    return (np.searchsorted(ordered, levels) + np.searchsorted(ordered, levels, "right") - len(values)) / 2
