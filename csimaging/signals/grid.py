"""Checked samples, and the regular grid on which their signal is recovered."""

from dataclasses import dataclass
from math import isfinite
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_numbers
from csimaging.operators.converter import as_times

MAX_LENGTH = 2**22
_FEWEST_SAMPLES = 4


@dataclass(frozen=True, eq=False)
class Sampled:
    """Finite values at ``steps`` along a grid of ``length`` points, which begins at the time ``start``."""

    values: Array
    steps: Array
    length: int
    rate: float | None
    start: float
    notes: tuple[str, ...]

    def time_of(self, steps: Array) -> Array:
        """Grid steps in the caller's unit of time."""
        return self.start + steps / (self.rate or 1)


def check_length(length: float) -> None:
    """Refuse a grid that is past the limit."""
    if length > MAX_LENGTH:
        raise InputError(f"a signal of {length:,.0f} points is over the size limit of {MAX_LENGTH:,}")


def place(samples: ArrayLike, times: ArrayLike | None, length: int | None, rate: float | None, start: float) -> Sampled:
    """The samples on their grid, without those that are NaN or masked. With no times, they are one step apart."""
    if rate is not None and not (isinstance(rate, Real) and isfinite(rate) and rate > 0):
        raise InputError(f"rate must be a finite number above 0, not {rate!r}")
    if not (isinstance(start, Real) and isfinite(start)):
        raise InputError(f"start must be a finite number, not {start!r}")
    if length is not None and not (isinstance(length, Integral) and length >= 2):
        raise InputError(f"length must be a whole number ≥ 2, not {length!r}")
    values = _values(samples)
    steps = np.arange(len(values), dtype=float) if times is None else _steps(as_times(times), rate or 1, start)
    if len(steps) != len(values):
        raise InputError(f"there are {len(values):,} samples but {len(steps):,} times")
    known = ~np.isnan(values)
    if known.sum() < _FEWEST_SAMPLES:
        raise InputError(f"a signal needs at least {_FEWEST_SAMPLES} samples that are not gaps, not {known.sum()}")
    first, last = float(steps.min()), float(steps.max())
    if first < 0 or (first > last - first and (length is None or last >= length)):
        raise InputError(
            f"the times begin at {start + first / (rate or 1):.15g} but the grid at {start:.15g}; set start (--start)"
        )
    notes = [] if known.all() else [f"{(~known).sum():,} of {len(known):,} samples are gaps"]
    if length is None:
        check_length(last + 1)
        length = int(last) + 1
        if times is not None:
            notes.append(f"the grid ends at the last sample, after {length:,} points; length (--length) sets it")
    check_length(length)
    if last >= length:
        raise InputError(
            f"the last sample is at step {last:.10g}, past a grid of {length:,} points counted from 0; "
            "check length, rate and start"
        )
    if rate is None and last - first < _FEWEST_SAMPLES - 1:
        raise InputError(f"the times span only {last - first:.3g} grid steps; if they are seconds, set rate (--rate)")
    if last - first < length / 2:
        notes.append(f"the samples span only {(last - first) / length:.0%} of the grid; the rest is extrapolated")
    if rate is None and len(values) > length and (steps % 1).any():
        notes.append("there are more samples than grid points; if the times are seconds, set rate (--rate)")
    return Sampled(values[known], steps[known], int(length), rate and float(rate), float(start), tuple(notes))


def _values(samples: ArrayLike) -> Array:
    is_masked = np.ma.isMaskedArray(samples)
    values = as_numbers(np.ma.getdata(samples) if is_masked else samples, "the signal")
    if values.ndim != 1:
        raise InputError(f"the signal must be a 1-D array, not one of shape {values.shape}")
    check_length(len(values))
    values = values.astype(np.result_type(values, np.float64))
    if is_masked:
        values[np.ma.getmaskarray(np.ma.asarray(samples))] = np.nan
    if np.isinf(values).any():
        raise InputError(f"sample {np.isinf(values).argmax() + 1:,} is infinite; NaN marks a gap")
    return values


def _steps(times: Array, rate: float, start: float) -> Array:
    """Times in grid steps. Those that miss the grid only by rounding are put on it."""
    steps = (times - start) * rate
    rounding = 4 * np.spacing(max(np.abs(times).max(), abs(start))) * rate
    return np.where(np.abs(steps - np.rint(steps)) <= rounding, np.rint(steps), steps)
