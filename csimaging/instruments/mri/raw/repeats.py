"""Whether the readouts of a line that is measured several times agree, as those of an average must."""

from itertools import islice

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.readouts import RawScan

# Readouts that share these can be compared sample by sample.
_PLACE = ["line", "partition", "is_reflected", "samples", "centre_sample", "discard_pre", "discard_post"]
# So many of the central lines are read, and the median of the strongest counts, which one bad readout cannot move.
_MOST_LINES, _STRONGEST = 256, 5
# Noise alone keeps the mean scatter below this many times its median.
_NOISE_MARGIN = 3
# Shares of the signal's amplitude. Drift and breathing move true averages, so a label earns them more room.
_UNLABELLED_SPREAD, _LABELLED_SPREAD = 0.1, 0.3


def are_unlabelled(readouts: Array) -> bool:
    """Whether a picture has lines that are repeated within one average."""
    return len(set(readouts[["line", "partition", "average"]].tolist())) < len(readouts)


def disagreement(scan: RawScan, readouts: Array) -> tuple[str, ...]:
    """The warning for a Cartesian picture whose repeated lines differ by much more than their noise."""
    groups = _repeated(readouts)
    if not groups:
        return ()
    spread, is_unlabelled = _spread(scan, groups), are_unlabelled(readouts)
    if spread < (_UNLABELLED_SPREAD if is_unlabelled else _LABELLED_SPREAD):
        return ()
    if is_unlabelled:
        return (
            f"lines that are repeated with no counter differ by {spread:.0%} beyond their noise, so their mean is no "
            "true picture; if they are echoes, slices or frames, give them a counter, or a Pulseq scan its --sequence",
        )
    return (
        f"the averages differ by {spread:.0%} beyond their noise, so their mean loses signal or has ghosts; "
        "the object may have moved, or their phase or contrast may differ",
    )


def _repeated(readouts: Array) -> list[Array]:
    """The readouts of each line that has several, from the centre of k-space outwards."""
    _, owners, counts = np.unique(readouts[_PLACE], return_inverse=True, return_counts=True)
    distance = np.zeros(len(readouts))
    for name in ("line", "partition"):
        counters, stated = readouts[name], readouts[f"centre_{name}"][0]
        distance += np.abs(counters - (stated if counters.min() < stated < counters.max() else np.median(counters)))
    central = owners[np.argsort(distance, kind="stable")]
    chosen = islice(dict.fromkeys(central[counts[central] > 1].tolist()), _MOST_LINES)
    return [readouts[owners == owner] for owner in chosen]


def _spread(scan: RawScan, groups: list[Array]) -> float:
    """The standard deviation between repeats that noise does not explain, as a share of their amplitude."""
    samples, scatters, energies = scan.samples(np.concatenate(groups)), [], []
    for group in groups:
        repeats = np.array(list(islice(samples, len(group))), np.complex128)
        scatters.append(repeats.var(axis=0, ddof=1).sum(axis=0))
        energies.append(np.vdot(repeats, repeats).real / len(group))
    # Most of k-space holds little signal, so the typical scatter is the noise's.
    noise = _NOISE_MARGIN * np.median(np.concatenate(scatters))
    shares = [(scatters[at] - noise).sum() / (energies[at] or 1) for at in np.argsort(energies)[-_STRONGEST:]]
    return float(np.sqrt(max(np.median(shares), 0)))
