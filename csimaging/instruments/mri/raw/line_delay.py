"""Estimates of how lines that were read backwards differ from those read forwards.

A late gradient moves the echo one way on forward lines and the other way on reversed ones. Across the object, that is
a phase between the two kinds which is linear along the readout. Every array here has been transformed along it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from csimaging._typing import Array
from csimaging.io.scanners.readouts import centred_fft

# In steps of k-space.
_LONGEST_DELAY = 6
# A correction that lowers the spread by less than this share has only fitted noise, or the object.
_LEAST_GAIN = 2e-3


@dataclass(frozen=True)
class LineDelay:
    """How many samples late every echo comes, and the phase in radians by which reversed lines lead."""

    samples: float = 0.0
    phase: float = 0.0


def from_navigators(forward: Array, backward: Array) -> LineDelay:
    """From the (coil, position) profiles of one line, read both ways."""
    return _linear_phase((backward * forward.conj()).sum(axis=0))


def from_echoes(first: Array, second: Array, third: Array) -> LineDelay:
    """From the (coil, line, position) profiles of a forward, a reversed and a forward echo.

    The phase of the field grows evenly and cancels. That of fat does not, so no constant phase is claimed.
    """
    twice = (second * first.conj()).sum(axis=(0, 1)) * (second * third.conj()).sum(axis=(0, 1))
    return LineDelay(_linear_phase(twice / np.sqrt(np.abs(twice) + np.finfo(float).tiny)).samples / 2)


def from_ghost(profiles: Array, is_reflected: Array) -> LineDelay:
    """From a picture's own (coil, line, position) profiles: the correction that gathers it into the fewest pixels."""
    forward, backward = (
        centred_fft(profiles * kind[:, None], axis=1, inverse=True) for kind in (~is_reflected, is_reflected)
    )
    power = (np.abs(forward) ** 2 + np.abs(backward) ** 2).sum(axis=0)
    if not power.any():
        return LineDelay()
    cross = (2 * (backward * forward.conj()).sum(axis=0) / power.max()).astype(np.complex64)
    power, slopes = (power / power.max()).astype(np.float32), _slopes(profiles.shape[-1])

    def spread(delay: float, phase: float, step: int = 1) -> float:
        turn = np.exp(-1j * (delay * slopes[::step] + phase)).astype(np.complex64)
        energy = np.abs(power[:, ::step] + (cross[:, ::step] * turn).real)
        return float(np.sqrt(np.sqrt(energy + 1e-6)).mean(dtype=float))

    # Half a turn more moves the object by half the field of view, and is as sharp. The smaller phase is the true one.
    # So is a delay longer by a quarter of the line, which moves every other column.
    reach = min(_LONGEST_DELAY, len(slopes) // 10)
    delays, phases = np.arange(-reach, reach + 0.1, 0.125), np.arange(-3, 4) * np.pi / 7
    stride = max(1, len(slopes) // 48)
    start = min(((delay, phase) for delay in delays for phase in phases), key=lambda at: spread(at[0], at[1], stride))
    delay, phase = _refined(spread, start)
    if abs(phase) > np.pi / 2 and spread(delay, phase + np.pi) < (1 + _LEAST_GAIN) * spread(delay, phase):
        phase -= np.copysign(np.pi, phase)
    return LineDelay(delay, phase) if spread(delay, phase) < (1 - _LEAST_GAIN) * spread(0, 0) else LineDelay()


def _linear_phase(product: Array) -> LineDelay:
    if not product.any():
        return LineDelay()
    product, slopes = product / np.abs(product).sum(), _slopes(len(product))
    reach = min(2 * _LONGEST_DELAY, len(slopes) / 4)
    delays = np.arange(-reach, reach, 0.005).round(3)
    sums = np.exp(-1j * np.outer(delays, slopes)) @ product
    best = np.abs(sums).argmax()
    return LineDelay(float(delays[best]), float(np.angle(sums[best])))


def _slopes(length: int) -> Array:
    """The phase of a reversed line against a forward one at each position, for a delay of one step."""
    return -4 * np.pi * (np.arange(length) - length // 2) / length


def _refined(cost: Callable[[float, float], float], start: tuple[float, float]) -> tuple[float, float]:
    simplex = np.array(start) + np.array([[0, 0], [0.06, 0], [0, 0.2]])
    found = minimize(
        lambda at: cost(*at), start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 1e-3}
    )
    return float(found.x[0]), float(found.x[1])
