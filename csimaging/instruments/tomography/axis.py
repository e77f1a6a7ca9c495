"""The detector column on which the rotation axis projects, from what every sinogram must obey.

Opposite rays are equal, which is the sharper test where the scan has such rays. The centre of mass of a view moves on a
sinusoid about the axis, which holds for any angles but needs the whole object in view.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.tomography.edges import noise_level, rim_width

# No estimate is trusted to better than this, in bins.
_FINEST = 0.05
# In degrees. Views further apart than this say too little of the rays between them.
_WIDEST_STEP = 3.1
_MOST_PAIRS = 48
# Opposite views that correlate less than this do not show the same thing.
_ALIKE = 0.9


@dataclass(frozen=True)
class Estimate:
    """A column, and its standard error in bins."""

    column: float
    error: float
    # How far the views are from any one object, as a share of its size, beyond what noise explains.
    misfit: float = 0.0


def find_axis(sinogram: Array, angles: Array, source_distance: float | None, *, is_truncated: bool) -> Estimate | None:
    """The better of the two estimates from (view, bin) line integrals, or None if neither applies."""
    moments = None if is_truncated else _from_moments(sinogram, angles, source_distance)
    start = sinogram.shape[1] // 2 if moments is None else moments.column
    opposite = _from_opposite_rays(sinogram, angles, source_distance, start)
    if moments is None or opposite is None:
        return moments or opposite
    best = min(moments, opposite, key=lambda estimate: estimate.error)
    return Estimate(best.column, best.error, moments.misfit)


def _from_moments(sinogram: Array, angles: Array, source_distance: float | None) -> Estimate | None:
    turn = np.deg2rad(angles)
    sinusoid = np.stack([np.ones_like(turn), np.cos(turn), np.sin(turn)], axis=1)
    noise = noise_level(sinogram)
    views, columns = _object_alone(sinogram, noise)
    mass = views.sum(axis=1)
    if np.linalg.matrix_rank(sinusoid, 1e-6) < 3 or mass.min() <= 3 * noise * np.sqrt(len(columns)):
        return None
    fit, centre = np.linalg.pinv(sinusoid), float(sinogram.shape[1] // 2)
    for _ in range(4 if source_distance else 1):
        mass, moment = _parallel_moments(views, columns - centre, turn, source_distance)
        centroids = centre + moment / mass
        centre = float(fit[0] @ centroids)
        if not 0 <= centre <= sinogram.shape[1] - 1:
            return None
    scatter = np.linalg.norm(centroids - sinusoid @ (fit @ centroids)) / np.sqrt(max(len(turn) - 3, 1))
    offsets = columns - centroids[:, None]
    radius = np.sqrt(max(np.sum(views * offsets**2) / views.sum(), 1))
    jitter = noise * np.sqrt(np.mean(np.sum(offsets**2, axis=1))) / mass.mean()
    # Hardening and drift move the centroids smoothly, which more views do not average out and the fit takes in.
    # They change the mass too, which should be constant, so its spread tells their size.
    unsteady = np.sqrt(max(mass.var() - noise**2 * len(columns), 0)) / mass.mean()
    bias = 0.25 * unsteady * radius * np.abs(fit[0]).sum()
    error = np.linalg.norm([max(scatter, jitter) * np.linalg.norm(fit[0]), bias, _FINEST])
    return Estimate(centre, float(error), float(max(scatter - 3 * jitter, 0) / radius))


def _object_alone(sinogram: Array, noise: float) -> tuple[Array, Array]:
    """The columns that the object ever covers, less the level of the air, which would pull centroids to the middle."""
    count, bins = sinogram.shape
    rim, profile, columns = rim_width(bins), sinogram.mean(axis=0), np.arange(bins)
    faint = 0.005 * np.ptp(profile) + 3 * noise / np.sqrt(count)
    # An object that reaches into the rim leaves only the lower side to tell the air.
    left, right = np.median(sinogram[:, :rim]), np.median(sinogram[:, -rim:])
    air = min(left, right) if abs(left - right) > 2 * faint else (left + right) / 2
    covered = np.flatnonzero(np.convolve(profile - air, np.ones(3) / 3, "same") > faint)
    if len(covered):
        columns = columns[max(covered[0] - 2 * rim, 0) : covered[-1] + 2 * rim + 1]
    if bins - len(columns) > 2 * rim:
        air = np.median(np.delete(sinogram, columns, axis=1))
    return sinogram[:, columns] - air, columns


def _parallel_moments(views: Array, u: Array, turn: Array, source_distance: float | None) -> tuple[Array, Array]:
    """The mass and the first moment that each view would have in a parallel beam.

    With s across the beam and t towards the source at D, a fan's moment j is ∫ f sʲ (1 − t/D)^−(j+1). The terms of that
    series are moments of f of higher degree, so these are fitted first, from the top down, and taken off.
    """
    if not source_distance:
        return views.sum(axis=1), views @ u
    top, u = min(4, len(turn) - 2), u / source_distance
    moments = [views @ (u**j / np.hypot(1, u)) for j in range(top + 1)]
    for degree in range(top, 0, -1):
        # Any moments of one degree are those of degree + 1 point masses on a circle.
        phase = turn[:, None] + np.pi * np.arange(degree + 1) / (degree + 1)
        masses = np.linalg.lstsq(np.cos(phase) ** degree, moments[degree], rcond=1e-3)[0]
        for j in range(degree):
            moments[j] = moments[j] - comb(degree, j) * (np.cos(phase) ** j * np.sin(phase) ** (degree - j)) @ masses
    return moments[0], moments[1] * source_distance


def _from_opposite_rays(
    sinogram: Array, angles: Array, source_distance: float | None, centre: float
) -> Estimate | None:
    angles, first = np.unique(np.round(angles % 360, 4) % 360, return_index=True)
    sinogram, bins = sinogram[first], sinogram.shape[1]
    if len(angles) < 2:
        return None
    # In a fan, which ray is opposite depends a little on the axis itself.
    for _ in range(3 if source_distance else 1):
        fan = np.rad2deg(np.arctan((np.arange(bins) - centre) / (source_distance or np.inf)))
        paired = np.flatnonzero(_between(angles, angles[:, None] + 180 + 2 * fan[:: max(bins // 16, 1)])[3].any(axis=1))
        if not len(paired):
            return None
        paired = paired[:: -(-len(paired) // _MOST_PAIRS)]
        near, far, share, is_known = _between(angles, angles[paired, None] + 180 + 2 * fan)
        opposite = (1 - share) * sinogram[near, np.arange(bins)] + share * sinogram[far, np.arange(bins)]
        likeness = _mirror_correlation(sinogram[paired], opposite, is_known)
        peak = int(np.argmax(likeness[1:-1])) + 1
        before, top, after = likeness[peak - 1 : peak + 2]
        if min(before, after) < _ALIKE or (bend := 2 * top - before - after) <= 0:
            return None
        centre = (peak + (after - before) / (2 * bend)) / 2
    # The mismatch that is left, as the shift that would cause as much; it averages out over the pairs and their edges.
    error = np.sqrt(2 * max(1 - top, 0) / bend / len(paired)) / 8
    return Estimate(float(centre), float(np.hypot(error, _FINEST)))


def _between(angles: Array, wanted: Array) -> tuple[Array, Array, Array, Array]:
    """For each wanted angle: two neighbouring views, the share of the second, and whether they are close enough.

    The share is negative just past the end of a scan, so that half a turn has an opposite for its first view.
    """

    def apart(a: Array, b: Array) -> Array:
        return (a - b + 180) % 360 - 180

    count = len(angles)
    after = np.searchsorted(angles, wanted % 360) % count
    near = np.where(abs(apart(angles[after], wanted)) < abs(apart(angles[after - 1], wanted)), after, after - 1) % count
    offset = apart(wanted, angles[near])
    side = np.where(offset > 0, 1, -1)
    side = np.where(abs(apart(angles[(near + side) % count], angles[near])) <= _WIDEST_STEP, side, -side)
    far = (near + side) % count
    step = apart(angles[far], angles[near])
    is_close = (abs(step) <= _WIDEST_STEP) & (abs(offset) <= 1.05 * abs(step))
    return near, far, np.where(is_close, offset / step, 0), is_close | (abs(offset) < 0.05)


def _mirror_correlation(views: Array, opposite: Array, is_known: Array) -> Array:
    """At index k, the correlation of the views with their opposites mirrored about column k / 2."""
    bins = views.shape[1]
    # Smoothing keeps noise from making a peak of its own.
    blur = np.exp(-2 * (np.pi * np.fft.rfftfreq(2 * bins)) ** 2)

    def smooth(x: Array) -> Array:
        return np.fft.irfft(np.fft.rfft(np.hstack([x, x[:, ::-1]])) * blur)[:, :bins]

    def paired(a: Array, b: Array) -> Array:
        return np.fft.irfft(np.sum(np.fft.rfft(a, 2 * bins) * np.fft.rfft(b * is_known, 2 * bins), axis=0))

    a, b, ones = smooth(views), smooth(opposite), np.ones_like(views)
    count = np.maximum(paired(ones, ones), 1)
    sum_a, sum_b = paired(a, ones), paired(ones, b)
    spread = paired(a**2, ones) + paired(ones, b**2) - (sum_a**2 + sum_b**2) / count
    shared = 2 * (paired(a, b) - sum_a * sum_b / count)
    # A sliver of overlap, or one of nothing but air, matches anywhere.
    is_telling = (count > 0.1 * count.max()) & (spread > 0.02 * spread.max()) & (spread > 0)
    return np.where(is_telling, shared / np.where(is_telling, spread, 1), 0)
