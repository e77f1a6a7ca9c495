"""Gradient delays of radial spokes, found from the data and put into the trajectory.

A delay moves the spoke with direction n by S n, for a symmetric 2×2 matrix S. Delays are (S₀₀, S₁₁, S₀₁), in samples.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.delays.pairs import Pairs, crossing, opposed
from csimaging.instruments.mri.delays.straight_spokes import LARGEST_DELAY, Spokes, centres_of
from csimaging.operators.kspace.trajectory_units import OVERSHOOT

# A smaller delay does not show in the picture.
_SMALLEST_DELAY = 0.1
_STANDARD_ERRORS = 5
_MOST_PICTURES = 4
# The share of the spokes' disagreement that a delay may leave, and still be believed.
_MOST_LEFT = 0.4
# One coil's crossings cannot tell a delay from a drift of the signal, so they must be explained almost wholly.
_MOST_LEFT_BY_ONE_COIL = 0.01
# A disagreement this small may come from the interpolation.
_ROUNDING = 1e-6
# One coil's view of a nearly symmetric object has false minima, so its fit has several starts.
_STARTS = np.array([[0, 0, 0], [0.5, -0.5, 0], [-0.5, 0.5, 0], [0, 0, 0.5], [0, 0, -0.5]])


def without_delays(acquisitions: Sequence[Acquisition]) -> tuple[Sequence[Acquisition], tuple[str, ...]]:
    """Pictures of one scan with their spokes moved by its delays, and a note; or as they are, if none is found."""
    if (delays := estimate_delays(acquisitions)) is None:
        return acquisitions, ()
    return [moved(each, delays) for each in acquisitions], (note_on(delays),)


def estimate_delays(acquisitions: Sequence[Acquisition]) -> Array | None:
    """None unless these pictures of one scan have spokes whose disagreement a delay explains."""
    if any(each.trajectory is None for each in acquisitions):
        return None
    strongest = sorted(acquisitions, key=lambda each: -np.abs(each.measurements).max(initial=0))[:_MOST_PICTURES]
    if (centres := centres_of(strongest)) is None:
        return None
    if strongest[0].channels > 1:
        return _explaining(crossing(centres), _STARTS[:1], _MOST_LEFT)
    precise = _explaining(crossing(centres), _STARTS, _MOST_LEFT_BY_ONE_COIL)
    if (both_ways := opposed(centres)) is None:
        return precise
    # Opposed spokes lie only nearly on one line, but no drift misleads them.
    if precise is not None and both_ways.disagreement(precise) < both_ways.disagreement(np.zeros(3)):
        return precise
    return _explaining(both_ways, _STARTS[:1], _MOST_LEFT)


def moved(acquisition: Acquisition, delays: Array) -> Acquisition:
    """The acquisition with its spokes where these delays put them."""
    if (spokes := Spokes.of(acquisition)) is None:
        return acquisition
    points = spokes.points.copy()
    points[..., -2:] += (spokes.steps @ _matrix(delays))[:, None]
    # The picture's spectrum is periodic, so a sample that is now too far past one edge can go to the other.
    points -= np.sign(points) * (np.abs(points) > 0.5 * OVERSHOOT)
    return replace(acquisition, trajectory=points.reshape(np.asarray(acquisition.trajectory).shape))


def note_on(delays: Array) -> str:
    """What the user is told."""
    return (
        f"the spokes are corrected for gradient delays of {delays[0]:z.2f} samples along the row axis and "
        f"{delays[1]:z.2f} along the column axis, with a cross term of {delays[2]:z.2f}; --raw skips this"
    )


def _explaining(pairs: Pairs | None, starts: Array, most_left: float) -> Array | None:
    if pairs is None:
        return None
    trials = np.arange(-LARGEST_DELAY, LARGEST_DELAY + 0.1, 0.25)[:, None] * (1, 1, 0)
    delays: Array = min(map(pairs.fitted, min(trials, key=pairs.disagreement) + starts), key=pairs.disagreement)
    size = np.linalg.norm(_matrix(delays), 2)
    is_clear = max(_SMALLEST_DELAY, _STANDARD_ERRORS * pairs.standard_error(delays)) <= size <= LARGEST_DELAY
    explains = pairs.disagreement(delays) + _ROUNDING < most_left * pairs.disagreement(np.zeros(3))
    return delays if is_clear and explains else None


def _matrix(delays: Array) -> Array:
    return np.array([[delays[0], delays[2]], [delays[2], delays[1]]])
