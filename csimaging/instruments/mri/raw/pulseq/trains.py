"""EPI that is sampled by one long ADC event, cut into its lines."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import RawScan

_FEWEST_LINES = 3
# As shares of a line's length: how far a sample may lie off it, and how much of it the blips must leave.
_STRAY, _LEAST_SPAN = 3e-4, 0.7


def cut_into_lines(scan: RawScan, sequence: PulseSequence) -> tuple[RawScan, PulseSequence]:
    """Both with an event for each line of every train. Samples taken during the blips are left out."""
    cuts = [(number, part) for number, path in enumerate(sequence.paths) for part in _lines(path)]
    if len(cuts) == len(sequence.paths):
        return scan, sequence
    owners, paths = [number for number, _ in cuts], [sequence.paths[number][part] for number, part in cuts]
    table, events = scan.table[owners], sequence.events[owners]
    table["address"] = np.arange(len(table))
    table["samples"] = events["samples"] = [len(path) for path in paths]
    events["delay"] += events["dwell"] / 1000 * [part.start or 0 for _, part in cuts]

    @lru_cache(maxsize=1)
    def whole(number: int) -> Array:
        return next(scan.fetch(np.array([number])))

    def fetch(addresses: Array) -> Iterator[Array]:
        return (whole(cuts[address][0])[:, cuts[address][1]] for address in addresses)

    return replace(scan, table=table, fetch=fetch), replace(sequence, events=events, paths=paths)


def _lines(path: Array) -> list[slice]:
    """The straight runs of a path that goes to and fro along one axis, or else the whole of it."""
    whole, steps = [slice(None)], np.diff(path, axis=0)
    along = int(np.abs(steps).sum(axis=0).argmax())
    width = np.ptp(path[:, along])
    moving = np.flatnonzero(np.abs(steps[:, along]) > 1e-6 * width)
    turns = moving[1:][np.diff(np.sign(steps[moving, along])) != 0]
    if len(turns) < _FEWEST_LINES - 1 or width < 1e-3:
        return whole
    lines = []
    for start, stop in pairwise([0, *turns + 1, len(path)]):
        run = path[start:stop]
        # The first and the last line may be cut short.
        if np.ptp(run[:, along]) < _LEAST_SPAN * width:
            if start == 0 or stop == len(path):
                continue
            return whole
        across = np.delete(run, along, axis=1)
        kept = np.flatnonzero(np.abs(across - np.median(across, axis=0)).max(axis=1) < _STRAY * width)
        if len(kept) < 2 or np.ptp(kept) >= len(kept) or np.ptp(run[kept, along]) < _LEAST_SPAN * width:
            return whole
        lines.append(slice(start + kept[0], start + kept[-1] + 1))
    return lines if len(lines) >= _FEWEST_LINES else whole
