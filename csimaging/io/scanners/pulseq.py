"""Pulseq (.seq) files: where each sample lies in k-space, and what came before it. pypulseq does the parsing."""

import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.scanners.pulseq_text import labels_by_block, read_sections, without_extensions
from csimaging.io.source import Source, decoding

_LABELS = ("REP", "SET", "PHS", "ECO", "AVG", "NAV", "REF", "IMA", "NOISE", "ONCE")
EVENT = np.dtype(
    [
        ("samples", np.int64),
        ("dwell", float),  # Microseconds.
        # Milliseconds from the excitation to the first sample, and from a stated inversion to the excitation or 0.
        ("delay", float),
        ("inversion_time", float),
        ("shot", np.int64),  # The last excitation, from 0; -1 before the first.
        ("refocusings", np.int64),  # Since that excitation.
        ("phase", float),  # Of the signal, less the receiver's, in radians.
        # The slice in metres; zeros if the pulse selects none.
        ("normal", float, 3),
        ("height", float),
        ("thickness", float),
        *((label, np.int64) for label in _LABELS),
    ]
)
# A pulse of no stated use excites if it turns by less than this many degrees.
_LARGEST_EXCITATION = 100
# Early sequences give the field of view in millimetres. No scanner's is this many metres.
_LARGEST_FIELD = 2.0


@dataclass(frozen=True, eq=False)
class PulseSequence:
    """The ADC events of a sequence, in the order in which they are played."""

    source: Source
    events: Array
    # The (sample, axis) places of each event along x, y and z, in cycles per metre.
    paths: list[Array]
    # Along x, y and z in metres; 0 where it is not defined.
    field_of_view: Array


def read(source: Source) -> PulseSequence:
    """The sequence in a file of version 1.2 or later."""
    source.refuse_name()
    if not source.path.is_file():
        raise InputError(f"{source}: no such file")
    with warnings.catch_warnings(), decoding(source, "Pulseq"):
        # The library warns of every file that is older than itself.
        warnings.simplefilter("ignore")
        sequence = require("pypulseq", "mri", "reading a Pulseq sequence").Sequence()
        sections = read_sections(source, (sequence.version_major, sequence.version_minor))
        try:
            with TemporaryDirectory() as folder:
                plain = Path(folder, "plain.seq")
                plain.write_text(without_extensions(sections), "ascii", "replace")
                sequence.read(str(plain), remove_duplicates=False)
            _settle_uses(sequence)
            events = _events(sequence, labels_by_block(sections))
        except (AssertionError, LookupError) as error:
            raise ValueError("an event or a shape that its blocks use is missing or incomplete") from error
        if not len(events):
            raise InputError(f"{source}: has no ADC event, so it measures nothing")
        places = sequence.calculate_kspace()[0].T
        if not np.isfinite(places).all():
            raise ValueError("some samples have no place in k-space")
        return PulseSequence(source, events, np.split(places, np.cumsum(events["samples"])[:-1]), _field(sequence))


def _settle_uses(sequence: Any) -> None:
    """Tell excitation from refocusing by the flip angle, where the file does not say.

    An inversion or saturation may pass for either, as the excitation after it starts k-space afresh.
    """
    library = sequence.rf_library
    angles = {number: 360 * abs(_area(sequence.rf_from_lib_data(data))) for number, data in library.data.items()}
    limit = max(_LARGEST_EXCITATION, 1.01 * min(angles.values(), default=0))
    for number, angle in angles.items():
        if library.type.get(number, "u") == "u":
            library.type[number] = "e" if angle < limit else "r"
    sequence.block_cache.clear()


def _area(pulse: Any) -> complex:
    return complex(np.trapezoid(pulse.signal, pulse.t))


def _events(sequence: Any, labels: dict[int, Counter[str]]) -> Array:
    events, shot, refocusings, phase, excited = [], -1, 0, 0.0, (np.zeros(3), 0.0, 0.0)
    clock, excited_at, inversion_time = 0.0, 0.0, 0.0
    # When each slice was last inverted, by its height; None stands for all.
    inverted_at: dict[float | None, float] = {}
    for number in sequence.block_events:
        block = sequence.get_block(number)
        if (pulse := block.rf) is not None:
            axis = pulse.phase_offset + 2 * np.pi * pulse.freq_offset * pulse.center
            now = clock + pulse.delay + pulse.center
            if pulse.use == "excitation":
                shot, refocusings, phase, excited = shot + 1, 0, axis, _slice(block)
                inversions = [time for height, time in inverted_at.items() if height in (None, round(excited[1], 5))]
                excited_at, inversion_time = now, now - max(inversions, default=now)
            elif pulse.use == "inversion":
                normal, height, _ = _slice(block)
                inverted_at[round(height, 5) if normal.any() else None] = now
            elif pulse.use == "refocusing":
                refocusings, phase = refocusings + 1, 2 * axis - phase
        if (adc := block.adc) is not None:
            # A sample is taken in the middle of its dwell time.
            delay = clock + adc.delay + adc.dwell / 2 - excited_at
            timing = (int(adc.num_samples), 1e6 * adc.dwell, 1e3 * delay, 1e3 * inversion_time)
            history = (shot, refocusings, phase - adc.phase_offset)
            events.append((*timing, *history, *excited, *(labels[number][label] for label in _LABELS)))
        clock += sequence.block_durations[number]
    return np.array(events, EVENT)


def _slice(block: Any) -> tuple[Array, float, float]:
    """The normal, height and thickness of what a block excites."""
    pulse = block.rf
    gradient = np.array([_strength(each, pulse.delay + pulse.center) for each in (block.gx, block.gy, block.gz)])
    if not gradient.any():
        return gradient, 0.0, 0.0
    strength = np.linalg.norm(gradient) * np.sign(gradient[np.abs(gradient).argmax()])
    # The equivalent width of the pulse's spectrum.
    bandwidth = np.abs(pulse.signal).max() / (abs(_area(pulse)) or np.inf)
    return gradient / strength, pulse.freq_offset / strength, bandwidth / abs(strength)


def _strength(gradient: Any, time: float) -> float:
    if gradient is None:
        return 0.0
    if gradient.type == "trap":
        times = np.cumsum([0, gradient.rise_time, gradient.flat_time, gradient.fall_time])
        return float(gradient.amplitude * np.interp(time - gradient.delay, times, [0, 1, 1, 0]))
    return float(np.interp(time - gradient.delay, gradient.tt, gradient.waveform, left=0, right=0))


def _field(sequence: Any) -> Array:
    stated = np.atleast_1d(sequence.definitions.get("FOV", 0.0))
    if stated.dtype.kind not in "fi" or not np.isfinite(stated).all() or stated.min() < 0:
        raise ValueError("its FOV is not a list of lengths")
    field = np.pad(np.repeat(stated, 2) if len(stated) == 1 else stated, (0, 3))[:3].astype(float)
    return field / 1000 if field.max() > _LARGEST_FIELD else field
