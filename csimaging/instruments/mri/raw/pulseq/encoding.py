"""The part of k-space that a sequence covers, and which of its readouts follow the same path."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.scanners.pulseq import PulseSequence

# In steps of k-space. The file rounds its gradients, so places this near are the same.
TOLERANCE = 0.05
# An axis is encoded if the samples span this share of the widest one, and this many cycles across a slice.
_LEAST_SPAN, _LEAST_CYCLES = 5e-3, 0.4
# Tells apart the neighbours among 50,000 spokes.
_TURN_WEIGHT = 1024


@dataclass(frozen=True, eq=False)
class Encoding:
    """Distances are in cycles per metre, and the arrays have a row for each ADC event."""

    # The gradient axes that encode the picture: two or three of 0, 1 and 2.
    axes: list[int]
    # About one step of k-space.
    step: float
    is_noise: Array
    # Whether it follows an excitation, moves through k-space and is not labelled a navigator.
    is_encoded: Array
    is_straight: Array
    # The unit vector from the first sample to the last.
    headings: Array
    # Events have the same number if they follow one path, in either direction.
    tracks: Array


def of(sequence: PulseSequence) -> Encoding:
    """The encoding, or the reason why it makes no picture."""
    events, source = sequence.events, sequence.source
    spans = np.array([np.ptp(path, axis=0).max() for path in sequence.paths])
    is_noise = (events["shot"] < 0) | (events["NOISE"] != 0)
    is_encoded = ~is_noise & (events["NAV"] == 0)
    is_encoded &= spans > max(1e-3, 0.01 * spans[is_encoded].max(initial=0))
    if not is_encoded.any():
        raise InputError(f"{source}: reads out under no gradient after an excitation; spectroscopy is not supported")
    normals = events["normal"][is_encoded]
    if not np.allclose(normals, normals[0], atol=1e-2):
        raise InputError(f"{source}: excites slices of several orientations, which is not supported")
    encoded = [sequence.paths[number] for number in np.flatnonzero(is_encoded)]
    points = np.concatenate([path[:: max(1, len(path) // 32)] for path in encoded])
    extent, thickness = np.ptp(points, axis=0), events["thickness"][is_encoded].max()
    is_used = extent > _LEAST_SPAN * extent.max()
    is_used &= (np.abs(normals[0]) < 0.99) | (extent * thickness > _LEAST_CYCLES)
    axes = np.flatnonzero(is_used).tolist()
    widths = np.linalg.svd(points[:, axes] - points[:, axes].mean(axis=0), compute_uv=False)
    rank = np.count_nonzero(widths > 1e-3 * widths.max(initial=0))
    if rank < 2:
        raise InputError(f"{source}: encodes only one direction, which gives a profile and no picture")
    if rank < len(axes):
        raise InputError(f"{source}: encodes a plane that is oblique to its gradient axes, which is not supported")
    field = sequence.field_of_view[axes].max()
    step = 1 / field if field else float(np.linalg.norm(np.diff(encoded[0], axis=0), axis=1).max())
    shapes = [_shape(path * is_used / step) for path in sequence.paths]
    is_straight, headings, marks = (np.array(column) for column in zip(*shapes, strict=True))
    return Encoding(axes, step, is_noise, is_encoded, is_straight, headings, _groups(marks))


def doubts(sequence: PulseSequence, space: Encoding) -> tuple[str, ...]:
    """Whether the slice seems dephased at the readouts, as it does when a pulse's use has been mistaken."""
    events, numbers = sequence.events, np.flatnonzero(space.is_encoded)
    middles = np.array([sequence.paths[number][events["samples"][number] // 2] for number in numbers])
    cycles = np.abs((middles * events["normal"][numbers]).sum(axis=1)) * events["thickness"][numbers]
    if len(space.axes) == 3 or cycles.max() < 1:
        return ()
    return (
        "by the sequence, the slice is not rephased at some readouts, so their place in k-space may be wrong; "
        "state each RF pulse's use, and note that stimulated echoes are not modelled",
    )


def _shape(path: Array) -> tuple[bool, Array, Array]:
    """Whether a path is straight, its heading, and numbers that two paths share only if they are one track."""
    # Blips may reach into the ends of a line.
    inner = path[len(path) // 10 : len(path) - len(path) // 10]
    chord = inner[-1] - inner[0]
    length = float(np.linalg.norm(chord))
    heading = chord / (length or 1)
    across = inner - np.outer(inner @ heading, heading)
    if length < 1 or np.ptp(across, axis=0).max() > 2 * TOLERANCE:
        return False, heading, np.concatenate([path[np.linspace(0, len(path) - 1, 4).astype(int)].ravel(), np.zeros(3)])
    # Lines that overlap by most of their length are one track, and parts of a line are not.
    middle = heading * (inner.mean(axis=0) @ heading) / length
    turn = _TURN_WEIGHT * np.outer(heading, heading).ravel()
    return True, heading, np.concatenate([across.mean(axis=0), turn, 3 * TOLERANCE * middle])


def _groups(marks: Array) -> Array:
    distinct, owners = np.unique(np.round(marks * (8 / TOLERANCE)), axis=0, return_inverse=True)
    pairs = KDTree(distinct).query_pairs(8, p=np.inf, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(distinct),) * 2)
    return connected_components(links, directed=False)[1][owners.ravel()]
