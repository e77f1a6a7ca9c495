"""How much of a slow trend in the readings the scene itself could have made, under these patterns."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap

# A trend is set against its own values in a shuffled order. Random masks give about 1 on either measure, and a scan
# gives 3 or more for shading.
_SHADING, _POINT = 2.0, 2.0


def scene_share(A: LinearMap, trends: Array, image: Array) -> Array:
    """For each column of ``trends``, the size along it that a scene like ``image`` could account for.

    It is infinite if the patterns sweep the scene, as a raster, line or block scan does: any shading is then a trend.
    In an ordered basis a trend is a few single pixels, which may be as bright as the brightest. Random masks give 0.
    """
    shading, point = _gains(A, trends)
    usual_shading, usual_point = _gains(A, np.random.default_rng(0).permutation(trends))
    if shading.max() > _SHADING * usual_shading.mean():
        return np.full(len(shading), np.inf)
    return np.where(point > _POINT * usual_point.mean(), point * np.abs(image).max(), 0.0)


def is_a_point_of_light(A: LinearMap, trends: Array, excess: Array) -> bool:
    """Whether one pixel explains ``excess`` better than all ``trends`` do. A picture blind to them would miss it."""
    along = excess @ trends
    seen, pixel = A.adjoint(trends @ along), np.zeros(A.dims)
    pixel.flat[np.argmax(seen)] = 1
    column = A.forward(pixel)
    column = column - column.mean()
    return bool(column @ excess > np.linalg.norm(column) * np.linalg.norm(along))


def _gains(A: LinearMap, trends: Array) -> tuple[Array, Array]:
    """How strongly each trend responds to a scene with equal power in every octave, and to its likeliest pixel."""
    frequency = np.sqrt(sum(np.square(axis) for axis in np.ix_(*map(np.fft.fftfreq, A.dims))))
    power = np.where(frequency > 0, frequency, np.inf) ** -float(np.count_nonzero(np.greater(A.dims, 1)))
    shading, point = [], []
    for trend in np.ascontiguousarray(trends.T):
        seen = A.adjoint(trend)
        seen = seen - seen.mean()
        shading.append(np.sqrt(np.sum(power * np.abs(np.fft.fftn(seen)) ** 2)))
        point.append(np.abs(seen).max())
    return np.array(shading), np.array(point)
