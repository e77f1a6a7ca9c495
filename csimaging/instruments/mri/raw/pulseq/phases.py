"""Whether the receiver's phase follows that of the pulses. The scanner has applied both to the samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import FRAME_COUNTERS, RawScan

_RADIANS = 0.05


def in_phase(scan: RawScan, sequence: PulseSequence) -> tuple[RawScan, tuple[str, ...]]:
    """The scan with the sign of inverted shots restored, or a doubt if its shots differ by other phases.

    Those are not undone, as the sense in which a scanner counts phase is not in the sequence.
    """
    table, events = scan.table, sequence.events
    used = np.flatnonzero(table["is_image"] | table["is_calibration"])
    keys = np.column_stack([events["refocusings"], *(table[name] for name in (*FRAME_COUNTERS, "slice"))])[used]
    _, firsts, owners = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    turns = np.ones(len(table), complex)
    turns[used] = np.exp(1j * (events["phase"][used] - events["phase"][used[firsts]][owners.ravel()]))
    if np.abs(turns.imag).max() > _RADIANS:
        return scan, (
            "the ADC's phase does not follow the RF pulses' from shot to shot, which shifts the picture or gives it "
            "ghosts; with RF spoiling, give both the same phase offset",
        )
    if (turns.real > 0).all():
        return scan, ()

    def fetch(numbers: Array) -> Iterator[Array]:
        for number, samples in zip(numbers, scan.fetch(numbers), strict=True):
            yield -samples if turns[number].real < 0 else samples

    note = "the pulses invert some shots and the ADC does not; their sign is restored"
    return replace(scan, fetch=fetch, notes=(*scan.notes, note)), ()
