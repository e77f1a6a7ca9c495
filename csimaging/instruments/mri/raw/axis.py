"""Where a counter's values lie in k-space: by the header where the data bear it out, else by the data."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from csimaging._typing import Array

# A centre is believed within this many steps of the peak, or where the energy is this share of the peak's.
_PEAK_REACH = 2
_PEAK_SHARE = 0.25
# A spike spans this many steps to each side, and an echo has this many times the median energy.
_SPIKE_REACH, _ECHO = 3, 30
# A linear phase across the object moves the echo off a centre that is right. A shift below this share of the axis is
# put down to that, and one of twice as much if the grid would have to grow. Partial Fourier shifts by 1/8 or more.
_ECHO_SHIFT = 1 / 8
# Lines that end with this share of their peak energy have not passed the centre of k-space.
_RISING_SHARE = 0.1


@dataclass(frozen=True)
class Axis:
    """An axis of the k-space grid. The counter value ``centre`` lands on ``length // 2``."""

    length: int
    centre: int

    def place(self, counters: Array) -> Array:
        """The grid index of each counter value."""
        return counters - self.centre + self.length // 2

    def holding(self, counters: Array) -> "Axis":
        """The axis with the same centre, made longer if the counters overflow it."""
        return Axis(max(self.length, _needed(counters, self.centre)), self.centre)


def _needed(counters: Array, centre: int) -> int:
    return max(2 * (centre - int(counters.min())), 2 * (int(counters.max()) - centre) + 1)


def stops_short(counters: Array, energy: Array, stated: Axis) -> bool:
    """Whether the counters end before the stated centre, and the energy shows that they have passed no other."""
    measured = energy[energy > 0]
    if counters.min() <= stated.centre <= counters.max() or len(measured) < 2:
        return False
    inwards = measured if stated.centre > counters.max() else measured[::-1]
    is_rising = inwards[-max(2, len(inwards) // 16) :].max() >= _RISING_SHARE * measured.max()
    return bool(is_rising and stated.holding(counters) == stated)


def peak_offset(energy: Array, stated: Axis) -> int:
    """How far the peak is from the stated centre, or 0 if the object's own phase could have put it there."""
    offset = abs(believable_centres(energy, stated.centre, stated.centre)[0] - stated.centre)
    return offset if offset >= _ECHO_SHIFT * stated.length else 0


def fit_axis(counters: Array, energy: Array, stated: Axis, least_fill: float) -> Axis:
    """The axis that holds all ``counters``, given the ``energy`` of one picture at each counter value.

    The stated length stands if the counters fit in it and reach at least ``least_fill`` of the way to one end.
    """
    first, last = int(counters.min()), int(counters.max())
    if first == last:
        return Axis(1, first)
    if stops_short(counters, energy, stated):
        return stated
    needed = partial(_needed, counters)
    centres = believable_centres(energy, stated.centre, (first + last + 1) // 2)
    fitting = [centre for centre in centres if needed(centre) <= stated.length]
    # Some headers count the centre of an even axis one too low.
    claimed = stated.centre + (needed(stated.centre) == stated.length + 1 == last - first + 2)
    if least_fill * stated.length <= needed(claimed) <= stated.length:
        shift = abs(centres[0] - claimed) / stated.length
        if shift < _ECHO_SHIFT or (not fitting and shift <= 2 * _ECHO_SHIFT):
            return Axis(stated.length, claimed)
    if fitting and needed(fitting[0]) >= least_fill * stated.length:
        return Axis(stated.length, fitting[0])
    centre = min(centres, key=needed)
    if needed(centre) == last - first + 1 == len(np.unique(counters)):
        return Axis(needed(centre), centre)
    centre = min(centres, key=lambda centre: (needed(centre) + 1) // 2)
    return Axis(needed(centre) + needed(centre) % 2, centre)


def believable_centres(energy: Array, stated: int, halfway: int) -> list[int]:
    """Those of the stated centre, the energy's peak and the halfway point that the data allow, in that order."""
    measured = np.flatnonzero(energy)
    if len(measured) < 2:
        return [stated, halfway]
    peak, step = int(energy.argmax()), int(np.diff(measured).min())

    def is_believable(centre: int) -> bool:
        around = energy[measured[np.abs(measured - centre) < step]]
        # A spike may outdo the echo, which is then the strongest of the rest.
        rest = np.where(np.abs(np.arange(len(energy)) - peak) > _SPIKE_REACH, energy, 0)
        is_next = centre == stated and abs(centre - rest.argmax()) <= _PEAK_REACH * step < abs(centre - peak) / 4
        is_next = is_next and rest.max() > _ECHO * np.median(energy[measured])
        return bool(
            is_next or abs(centre - peak) <= _PEAK_REACH * step or around.max(initial=0) >= _PEAK_SHARE * energy[peak]
        )

    return [centre for centre in (stated, peak, halfway) if is_believable(centre)]
