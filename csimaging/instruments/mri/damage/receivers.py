"""Faults of a receiver: clipping, an offset, and a coil that gives only noise."""

from collections.abc import Callable

import numpy as np

from csimaging._typing import Array
from csimaging.operators.kspace.encoding import EncodingMap

# Values this near the largest lie on the converter's rail. Its two rails differ by one count in 2¹⁵.
_RAIL = 1 - 5e-5
_FEWEST_CLIPPED = 3
# An offset must be this many standard errors from zero, and this many times any other point of the picture.
_SIGNIFICANT, _ALONE = 10.0, 3.0
# A point in the very centre may be the object's own, up to this many times the brightness of the rest.
_BRIGHTEST_POINT, _IN_PHASE, _DARK = 8.0, 0.95, 0.05
# In power: a scan has an echo at this ratio of centre to rim. A dead coil has hardly one, and a loud coil this many
# times the usual noise.
_ECHO, _DEAD, _LOUD = 300.0, 2.0, 25.0
_CENTRAL_SAMPLES = 64


def clipped(samples: Array) -> Array:
    """Which real and imaginary parts of (coil, point) samples lie on a rail, as (coil, point, 2)."""
    parts = np.abs(np.ascontiguousarray(samples).view(samples.real.dtype)).reshape(*samples.shape, 2)
    rails, found = parts.max(axis=(1, 2)), np.zeros(parts.shape, bool)
    # The coils share their rail unless each has been given a gain.
    groups = {tuple(np.flatnonzero(np.abs(rails - rail) <= (1 - _RAIL) * rail)): rail for rail in rails[rails > 0]}
    for coils, rail in groups.items():
        own = parts[list(coils)]
        is_high = own > 0.9 * rail
        if np.count_nonzero(is_high) < _FEWEST_CLIPPED:
            continue
        on_rail = own >= _RAIL * rail
        # A symmetric object repeats its largest value too, but then repeats the other part with it.
        others = np.unique(np.round(own[..., ::-1][on_rail] / rail, 3))
        is_piled = np.count_nonzero(is_high) < 3 * np.count_nonzero(on_rail) and rail > 8 * np.median(own[:, ::7])
        is_spread = len(others) >= _FEWEST_CLIPPED and np.count_nonzero(on_rail.any(axis=(0, 2))) > 1
        found[list(coils)] = on_rail & (is_spread and is_piled)
    return found


def offset(samples: Array, radius: Array, operator: Callable[[], EncodingMap]) -> Array | None:
    """The constant on each coil's samples, if there is one. It shows as one bright pixel in the picture's centre."""
    is_outer = radius > np.median(radius[::7])
    outer = samples[:, is_outer]
    if outer.shape[1] < 128:
        return None
    means = outer.mean(axis=1)
    size = float(np.linalg.norm(means))
    if size * outer.shape[1] <= _SIGNIFICANT * np.linalg.norm(outer) or size < 1e-6 * np.abs(samples).max():
        return None
    rest, flat, sampling = samples - means[:, None], np.ones_like(samples[:1]), operator()
    centre = tuple(length // 2 for length in sampling.dims)
    detail = np.linalg.norm(sampling.adjoint_batch(rest * is_outer), axis=0)
    if size * np.abs(sampling.adjoint_batch(flat * is_outer)[0, *centre]) < _ALONE * detail.max():
        return None
    energy = np.linalg.norm(rest, axis=0) ** 2
    if energy.max() < 30 * np.median(energy) or energy.max() < 30 * size**2:
        return None
    pictures = sampling.linear_batch(rest)
    around = pictures[:, *(slice(max(at - 2, 0), at + 3) for at in centre)].reshape(len(pictures), -1)
    ground, peak = around.mean(axis=1), np.linalg.norm(pictures, axis=0).max()
    # A true point has the coils' weights and the phase of what lies around it.
    is_in_phase = np.vdot(ground, means).real > _IN_PHASE * size * np.linalg.norm(ground)
    is_faint = size * np.sqrt(sampling.shape[1]) < _BRIGHTEST_POINT * peak
    return None if is_faint and (is_in_phase or np.linalg.norm(ground) < _DARK * peak) else means


def bad_coils(samples: Array, radius: Array, variances: Array | None) -> dict[int, str]:
    """The coils that are dead or loud, each with that word. A noise scan's ``variances`` excuse a loud one."""
    if len(samples) < 2 or samples.shape[1] < 8 * _CENTRAL_SAMPLES:
        return {}
    central = np.argpartition(radius, _CENTRAL_SAMPLES)[:_CENTRAL_SAMPLES]
    echo = np.mean(np.abs(samples[:, central]) ** 2, axis=1, dtype=float)
    rim = np.flatnonzero(radius >= np.quantile(radius[::7], 0.8))
    noise = np.median(np.abs(samples[:, rim[:: 1 + len(rim) // 1024]]).astype(float) ** 2, axis=1) / np.log(2)
    if not (echo > _ECHO * noise).any():
        return {}
    clarity = np.divide(echo, noise, out=np.where(echo > 0, np.inf, 0), where=noise > 0)
    unexplained = noise if variances is None or not variances.all() else noise / variances
    found = {}
    for coil in range(len(samples)):
        others = (np.arange(len(samples)) != coil) & (echo > 0)
        if not others.any():
            continue
        usual = np.median(clarity[others])
        if not echo[coil] or (
            clarity[coil] < _DEAD and usual > _ECHO and noise[coil] < _LOUD * np.median(noise[others])
        ):
            found[coil] = "dead"
        elif unexplained[coil] > _LOUD * np.median(unexplained[others]) and _LOUD * clarity[coil] < 2 * usual:
            found[coil] = "loud"
    return found
