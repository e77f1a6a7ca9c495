"""One-dimensional signals in files: samples with their times going in, columns of results coming out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.columns import read_table
from csimaging.io.outputs import Writer
from csimaging.io.source import Source, error_context
from csimaging.io.tables.table import Table
from csimaging.signals.grid import check_length

SUFFIXES = (".csv", ".npy")

_TIME_NAME = re.compile(r"(?:t|times?|timestamps?|seconds?|secs?|steps?)(?![^\W\d_])", re.I)
_OTHER_UNIT = re.compile(r"[(\[_/ ]([mµμun]s|min|h)[)\]]?$")
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
# Rows count as evenly spaced if none is further than this many steps from its place.
_JITTER = 0.2


@dataclass(frozen=True, eq=False)
class Recording:
    """``values``, with NaN for gaps, and their ``times`` if the file has any."""

    values: Array
    times: Array | None
    notes: tuple[str, ...]


def read_recording(
    source: Source, *, column: str | None = None, times: str | None = None, imaginary: str | None = None
) -> Recording:
    """The signal in a file. Columns are given by name or number; those not given must be plain from the file."""
    table = read_table(source, with_gaps=True)
    with error_context(source):
        value_at, time_at, imaginary_at = (
            None if text is None else table.position(text) for text in (column, times, imaginary)
        )
        taken = [at for at in (value_at, time_at, imaginary_at) if at is not None]
        if len(set(taken)) < len(taken):
            raise InputError("--column, --times and --imaginary must name different columns")
        free = [at for at in range(len(table.names)) if at not in taken]
        if time_at is None and len(free) > (value_at is None):
            time_at = _time_column(table, free)
        free = [at for at in free if at != time_at]
        if value_at is None:
            value_at = _value_column(table, free, has_times=time_at is not None)
        values, notes = table.values[:, value_at], table.notes
        if imaginary_at is not None:
            values = values + 1j * table.values[:, imaginary_at]
        if time_at is None:
            return Recording(values, None, notes)
        moments = table.values[:, time_at]
        if (untimed := np.isnan(moments) & ~np.isnan(values)).any():
            raise InputError(f"row {untimed.argmax() + 1:,} of the data has a value but no time")
        if np.iscomplexobj(moments) and np.nan_to_num(moments.imag).any():
            raise InputError(f"column {table.label(time_at)} is complex, so it cannot hold the times")
        notes += (f"times from column {table.label(time_at)}, values from column {table.label(value_at)}",)
        if unit := _OTHER_UNIT.search(table.names[time_at] or ""):
            moments, notes = moments * _SECONDS[unit[1]], (*notes, f"times converted from {unit[1]} to seconds")
        timed = ~np.isnan(moments)
        return Recording(values[timed], moments[timed].real, notes)


def evenly_spaced(values: Array, times: Array) -> tuple[Array, float, float]:
    """The values with NaN for each missing row, their rate, and the first time."""
    order = np.argsort(times)
    values, times = values[order], times[order]
    intervals = np.diff(times)
    if len(times) > 1 and np.isfinite(times).all() and intervals.min() > 0:
        usual = intervals[intervals < 1.5 * np.quantile(intervals, 0.1)].mean()
        steps = np.concatenate([[0], np.cumsum(np.rint(intervals / usual))])
        rate = steps[-1] / (times[-1] - times[0])
        if np.diff(steps).all() and np.abs((times - times[0]) * rate - steps).max() <= _JITTER:
            check_length(steps[-1] + 1)
            signal = np.full(int(steps[-1]) + 1, np.nan, values.dtype)
            signal[steps.astype(np.intp)] = values
            return signal, float(f"{rate:.12g}"), float(times[0])
    raise InputError("the times repeat or are not evenly spaced; `csimaging spectrum` takes samples at any times")


def writer(path: Path, axis: tuple[str, Array], columns: Mapping[str, Array]) -> Writer:
    """A .npy file of the first column, or a CSV file of the axis and every column."""
    if path.suffix.lower() == ".npy":
        return partial(np.save, arr=next(iter(columns.values())), allow_pickle=False)
    table = dict([axis])
    for name, values in columns.items():
        table |= (
            {f"{name}_real": values.real, f"{name}_imag": values.imag} if np.iscomplexobj(values) else {name: values}
        )
    return partial(_write_csv, table=table)


def _write_csv(stream: IO[bytes], table: Mapping[str, Array]) -> None:
    np.savetxt(stream, np.column_stack(list(table.values())), "%s", ",", header=",".join(table), comments="")


def _time_column(table: Table, free: list[int]) -> int | None:
    """The column that is headed as times or holds clock times, or else the only one that always rises."""
    named = [at for at in free if _is_timed(table, at)]
    candidates = named or [at for at in free if _rises(table.values[:, at])]
    if len(candidates) > 1:
        raise InputError(f"columns {' and '.join(map(table.label, candidates))} may be the times; pick with --times")
    return candidates[0] if candidates else None


def _value_column(table: Table, free: list[int], *, has_times: bool) -> int:
    """The only column left, apart from any that numbers the rows."""
    unnumbered = [at for at in free if not (np.diff(_known(table.values[:, at])) == 1).all()]
    candidates = unnumbered or free
    if not candidates:
        raise InputError("has no column left for the signal")
    if len(candidates) == 1 and not has_times and _is_timed(table, at := candidates[0]) and _rises(table.values[:, at]):
        raise InputError(f"has only times, in column {table.label(at)}; if that is the signal, pick it with --column")
    if len(candidates) > 1:
        flags = "--column" if has_times else "--column, and any times with --times"
        raise InputError(f"columns {', '.join(map(table.label, candidates))} may be the signal; pick it with {flags}")
    return candidates[0]


def _is_timed(table: Table, at: int) -> bool:
    return at in table.clocks or bool(_TIME_NAME.match(table.names[at] or ""))


def _rises(column: Array) -> bool:
    return bool((np.diff(_known(column).real) > 0).all())


def _known(column: Array) -> Array:
    return column[np.isfinite(column)]
