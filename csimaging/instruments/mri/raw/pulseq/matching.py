"""Which of a scan's readouts each ADC event of its sequence made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import READOUT, RawScan

# Shorter events fit in one readout on every scanner, so more readouts than events then mean another sequence.
_SHORTEST_SPLIT = 1000


def matched(scan: RawScan, sequence: PulseSequence) -> tuple[RawScan, PulseSequence]:
    """The scan with a blank row for each event, whose address is the event's number, and the events as played."""
    table = scan.table[np.argsort(scan.table["address"], kind="stable")]
    # The scanner may measure noise of its own before the sequence starts.
    leading = int(np.argmin(table["is_noise"])) if len(table) else 0
    for skipped in range(leading + 1):
        stored = table[skipped:]
        played = _as_played(sequence, stored)
        # An interpreter stores a long event as several readouts.
        ends, wanted = np.cumsum(stored["samples"]), np.cumsum(played.events["samples"])
        if len(ends) and ends[-1] == wanted[-1] and np.isin(wanted, ends).all():
            parts = np.split(stored["address"], np.searchsorted(ends, wanted[:-1]) + 1)
            if len(stored) == len(wanted) or played.events["samples"].max() >= _SHORTEST_SPLIT:
                break
    else:
        raise InputError(
            f"{scan.source}: has {_counts(table[leading:], 'readouts')}, but {sequence.source} has "
            f"{_counts(sequence.events, 'ADC events')}; it is another scan's sequence, or one file is cut short"
        )
    if np.ptp(stored["coils"]):
        raise InputError(f"{scan.source}: its readouts differ in their number of coils")
    rows = np.zeros(len(parts), READOUT)
    rows["address"], rows["coils"] = np.arange(len(rows)), stored["coils"][0]
    rows["samples"], rows["dwell"] = played.events["samples"], played.events["dwell"]
    rows["time_stamp"] = stored["time_stamp"][np.searchsorted(stored["address"], [part[0] for part in parts])]

    def fetch(numbers: Array) -> Iterator[Array]:
        pieces = scan.fetch(np.array([address for number in numbers for address in parts[number]], np.int64))
        for number in numbers:
            yield np.concatenate([next(pieces) for _ in parts[number]], axis=1)

    return replace(scan, table=rows, fetch=fetch, fetch_trajectories=None), played


def _as_played(sequence: PulseSequence, stored: Array) -> PulseSequence:
    """The sequence run several times, if the scanner's own counters say that it was."""
    # ONCE is 1 for what is played only in the first run, and 2 for only the last.
    once = sequence.events["ONCE"]
    runs, rest = divmod(len(stored) - np.count_nonzero(once), np.count_nonzero(once == 0) or len(stored) + 1)
    if rest or runs < 2:
        return sequence
    run = np.arange(runs)[:, None]
    run, numbers = np.nonzero((once == 0) | ((once == 1) & (run == 0)) | ((once == 2) & (run == runs - 1)))
    counters = np.column_stack([stored["repetition"], stored["average"]])[once[numbers] == 0].reshape(runs, -1, 2)
    counters = counters - counters[0]
    if np.ptp(counters, axis=1).any() or len(np.unique(counters[:, 0], axis=0)) < runs:
        return sequence
    events = sequence.events[numbers]
    for label, steps in zip(("REP", "AVG"), counters[:, 0].T, strict=True):
        events[label] += steps[run] * (np.ptp(events[label]) + 1)
    events["shot"] += (events["shot"] >= 0) * run * (events["shot"].max() + 1)
    return replace(sequence, events=events, paths=[sequence.paths[number] for number in numbers])


def _counts(rows: Array, name: str) -> str:
    lengths = np.unique(rows["samples"])
    size = f"of {lengths[0]:,} samples" if len(lengths) == 1 else f"with {rows['samples'].sum():,} samples in all"
    return f"{len(rows):,} {name} {size}"
