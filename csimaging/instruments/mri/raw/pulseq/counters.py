"""What each readout of a sequence is for, and which slice, echo and repetition it belongs to."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.raw.pulseq.encoding import Encoding
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import RawScan, commonest

_LABELS = {"repetition": "REP", "set": "SET", "phase": "PHS", "echo": "ECO", "average": "AVG"}


def counted(scan: RawScan, sequence: PulseSequence, space: Encoding) -> tuple[RawScan, tuple[str, ...]]:
    """The scan with its flags and the counters of its pictures filled in, and any doubts about them."""
    events, table, notes = sequence.events, scan.table.copy(), list(scan.notes)
    for counter, label in _LABELS.items():
        table[counter] = events[label] - events[label].min()
    table["slice"] = np.unique(np.round(events["height"], 5), return_inverse=True)[1]
    table["position"], table["normal"] = 1000 * events["height"][:, None] * events["normal"], events["normal"]
    table["echo_time"] = events["delay"] + events["dwell"] / 1000 * list(map(_echo_sample, sequence.paths))
    table["inversion_time"] = events["inversion_time"]
    is_line = space.is_encoded.copy()
    is_reference = _in_reference_scan(events, is_line)
    for part in (is_line & is_reference, is_line & ~is_reference):
        if part.any():
            is_line[part] = ~_navigators(events["shot"][part], space.tracks[part])
    table["is_noise"] = space.is_noise
    table["is_phase_correction"] = ~space.is_noise & ~is_line & space.is_straight
    table["is_calibration"] = is_line & ((events["REF"] != 0) | (events["IMA"] != 0))
    is_image = is_line & ((events["REF"] == 0) | (events["IMA"] != 0))
    is_image = is_image if is_image.any() else is_line
    if not np.ptp(table["echo"][is_line]):
        table["echo"] = 0
        table["echo"][is_line] = _visits(_numbers(events["shot"][is_line], space.tracks[is_line]))
    if skipped := np.count_nonzero(~is_line & ~space.is_noise):
        notes.append(f"{skipped:,} readouts are navigators, and no part of a picture")

    # Opposite spokes are two measurements of one picture, whereas a line that is read again starts another.
    headings = space.headings[is_image]
    is_parallel = np.abs(headings @ headings[0]).min() > 0.999
    senses = np.zeros(len(table)) if is_parallel else np.sign(space.headings @ (1, np.e, np.pi))
    places = _numbers(space.tracks, senses, table["slice"], *(table[counter] for counter in _LABELS))
    images = np.flatnonzero(is_image)
    if dummies := _dummies(places[images]):
        notes.append(f"the first {dummies:,} readouts are measured again later, and are left out as dummy shots")
        is_image[images[:dummies]], images = False, images[dummies:]
    table["is_image"] = is_image
    counts = np.unique(places[images], return_counts=True)[1]
    doubts: list[str] = []
    if counts.min() == counts.max() > 1:
        table["repetition"] *= counts[0]
        table["repetition"][images] += _visits(places[images])
        _follow_shots(table, events["shot"])
        notes.append(f"k-space is measured {counts[0]} times with no label; each is a repetition, and none is averaged")
    elif is_parallel and counts.max() > 1:
        (doubts if counts.mean() >= 1.5 else notes).append(
            "some lines are measured more often than others, and are averaged; "
            "if they belong to different pictures, give them REP or SET labels in the sequence"
        )
    return replace(scan, table=table, notes=tuple(notes)), tuple(doubts)


def _echo_sample(path: Array) -> float:
    """The sample, with its fraction, at which a readout comes nearest to the centre of k-space."""
    if len(path) < 2:
        return 0.0
    nearest = int(np.linalg.norm(path, axis=1).argmin())
    step = np.gradient(path, axis=0)[nearest]
    return nearest - float(np.clip(path[nearest] @ step / (step @ step or 1), -0.5, 0.5))


def _in_reference_scan(events: Array, is_line: Array) -> Array:
    """Which events belong to shots of calibration lines alone that differ in length from those of the pictures."""
    shots = events["shot"] + 1
    lengths = np.bincount(shots, is_line)
    is_imaging = np.bincount(shots, is_line & ((events["REF"] == 0) | (events["IMA"] != 0))) > 0
    return ~np.isin(lengths, lengths[is_imaging])[shots]


def _navigators(shots: Array, tracks: Array) -> Array:
    """Which readouts look at one line again and again while the others move on."""
    order = _visits(shots)
    groups = np.split(np.arange(len(shots)), np.flatnonzero(np.diff(shots)) + 1)
    found = np.zeros(len(shots), bool)
    variety = np.array([len(np.unique(tracks[group])) for group in groups])
    for group, count in zip(groups, variety, strict=True):
        own = tracks[group]
        run = int(np.argmax(own != own[0]))
        if count == 1:
            # An echo train with its blips switched off.
            found[group] = len(group) > 2 and np.median(variety) >= max(2, len(group) / 2) and variety.max() > 2
        elif run > np.unique(own[run:], return_counts=True)[1].max():
            # A train that goes outwards from the centre starts with a line of the picture.
            is_needed = not (tracks[order >= run] == own[0]).any()
            found[group[: run - is_needed]] = True
    # The same line at the same point of every shot.
    kinds = np.array([len(np.unique(tracks[order == at])) for at in range(order.max() + 1)])
    if kinds.max() > 3:
        found |= (kinds[order] == 1) & (np.bincount(order)[order] > 3)
    return found


def _dummies(places: Array) -> int:
    """How many readouts at the start must go to leave every place measured equally often, if a few will do."""
    _, owners, counts = np.unique(places, return_inverse=True, return_counts=True)
    surplus = counts - commonest(counts)
    extra = int(surplus.sum())
    if surplus.min() < 0 or np.count_nonzero(surplus) > len(counts) / 4:
        return 0
    return extra if (np.bincount(owners[:extra], minlength=len(counts)) == surplus).all() else 0


def _follow_shots(table: Array, shots: Array) -> None:
    """Give each navigator the repetition of the lines of its shot."""
    is_image = table["is_image"]
    known = dict(zip(shots[is_image].tolist(), table["repetition"][is_image].tolist(), strict=True))
    for number in np.flatnonzero(table["is_phase_correction"]):
        table["repetition"][number] = known.get(shots[number], table["repetition"][number])


def _numbers(*columns: Array) -> Array:
    """One number for each distinct row."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _visits(numbers: Array) -> Array:
    """How often each number has come before."""
    order = np.argsort(numbers, kind="stable")
    visits = np.empty(len(numbers), int)
    visits[order] = np.arange(len(numbers)) - np.searchsorted(numbers[order], numbers[order])
    return visits
