"""Filtered back-projection, for any angles."""

import numpy as np
from scipy import fft

from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape
from csimaging.operators.rays import Beam

# A gap of more than this many usual ones is a missing wedge, for which no view can stand.
_WIDEST_GAP = 4.0
_UPSAMPLING = 2


def filtered_back_projection(sinogram: Array, beam: Beam, shape: Shape) -> Array:
    """The picture of real line integrals, (view, bin), in single precision."""
    from csimaging._kernels.projection import sum_views

    views = sinogram * (ray_weights(beam) * np.cos(beam.fan_angles))
    length = fft.next_fast_len(2 * beam.bins, real=True)
    lag = np.abs(fft.fftfreq(length, 1 / length).round())
    # The ramp is cut off in space, as one that is sampled in frequency would lose the picture's mean.
    ramp = np.where(lag % 2, -1 / (np.pi * np.maximum(lag, 1)) ** 2, 0.25 * (lag == 0))
    spectra = fft.rfft(views, length) * fft.rfft(ramp).real
    # Finer samples keep the linear interpolation from blurring the picture.
    fine = _UPSAMPLING * fft.irfft(spectra, _UPSAMPLING * length)[:, : _UPSAMPLING * (beam.bins - 1) + 1]
    filtered = np.pad(fine, ((0, 0), (1, 2))).astype(np.float32)
    angles, image = np.deg2rad(beam.angles), np.zeros(shape, np.float32)
    turns = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)

    def fill(rows: slice) -> None:
        origin = rows.start - shape[0] // 2, -(shape[1] // 2), 1 + _UPSAMPLING * beam.centre
        geometry = np.array([*origin, _UPSAMPLING, 1 / (beam.source_distance or np.inf)], np.float32)
        sum_views(filtered, turns, geometry, image[rows])

    in_parallel(fill, slices(shape[0], threads(image.size)), image.size)
    return image


def ray_weights(beam: Beam) -> Array:
    """The angle, in radians, for which each ray stands. Rays that lie on one line share it."""
    angles = np.deg2rad(beam.angles)
    if beam.source_distance is None:
        return np.broadcast_to(_shares(angles, np.pi)[0][:, None], (len(angles), beam.bins))
    # A fan's ray is measured again from the other side, if the scan gets that far. As in Parker's weights, each fades
    # out towards the ends of the scan, and the two add up to one.
    shares, start, span = _shares(angles, 2 * np.pi)
    if span >= 2 * np.pi - 1e-9:
        return np.broadcast_to(shares[:, None] / 2, (len(angles), beam.bins))

    def presence(views: Array) -> Array:
        along = (views - start) % (2 * np.pi)
        return np.sin(np.pi / 2 * np.clip(np.minimum(along, span - along) / min(0.5, span / 2), 0, 1)) ** 2

    own, other = presence(angles)[:, None] + 1e-12, presence(angles[:, None] + np.pi - 2 * beam.fan_angles)
    return shares[:, None] * own / (own + other)


def _shares(angles: Array, period: float) -> tuple[Array, float, float]:
    """Each view's share of the circle, from halfway to one neighbour to halfway to the other; and the arc covered."""
    distinct, owners, counts = np.unique(
        np.round(angles % period, 9) % round(period, 9), return_inverse=True, return_counts=True
    )
    gaps = np.diff(distinct, append=distinct[0] + period)
    widest = int(gaps.argmax())
    others = np.delete(gaps, widest)
    # Weighted by length, so that views which nearly coincide do not set it.
    usual = float((others**2).sum() / others.sum()) if len(others) else period
    missing = gaps[widest] - usual if gaps[widest] > _WIDEST_GAP * usual else 0.0
    gaps[widest] -= missing
    start = distinct[(widest + 1) % len(distinct)] - gaps[widest] / 2
    return ((gaps + np.roll(gaps, 1)) / 2 / counts)[owners], float(start), period - missing
