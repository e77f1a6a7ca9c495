"""Whether a trajectory consists of straight spokes through the centre, and the data near that centre."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition

# All lengths are in samples along a spoke. Values are interpolated this near the centre, from twice as many samples.
REACH = 6
UPSAMPLING = 16
LARGEST_DELAY = 4.0
FEWEST_SPOKES = 5
_MOST_SPOKES = 96
_STRAIGHTNESS = 0.05


@dataclass(frozen=True, eq=False)
class Spokes:
    """A trajectory as (spoke, sample, coordinate), whose spokes lie in planes of its last two coordinates."""

    points: Array
    steps: Array  # (spoke, 2): from one sample to the next.
    middles: Array  # The sample nearest to the centre of k-space.
    offsets: Array  # (spoke, 2): where that sample lies, in samples.

    @classmethod
    def of(cls, acquisition: Acquisition) -> "Spokes | None":
        """None unless every readout is straight, evenly sampled, and runs through the centre of its plane."""
        if acquisition.trajectory is None:
            return None
        flat = np.asarray(acquisition.trajectory, float).reshape(-1, len(acquisition.shape))
        steps = np.diff(flat, axis=0)
        if len(steps) < 4 * REACH or not (slack := _STRAIGHTNESS * np.linalg.norm(steps[0])):
            return None
        # The points may come as one list, in which the first jump ends the first spoke.
        length = int((np.linalg.norm(steps - steps[0], axis=1) > slack).argmax()) + 1
        if length <= 4 * REACH or len(flat) % length:
            return None
        points = flat.reshape(-1, length, flat.shape[1])
        steps = (points[:, -1] - points[:, 0]) / (length - 1)
        bend = np.abs(points[:, :1] + np.arange(length)[:, None] * steps[:, None] - points).max()
        sizes = np.linalg.norm(steps, axis=1, keepdims=True)
        if max(bend, np.abs(steps[:, :-2]).max(initial=0) * length) > slack or not sizes.all():
            return None
        middles = (points[..., -2:] ** 2).sum(axis=-1).argmin(axis=1)
        offsets = points[np.arange(len(points)), middles, -2:] / sizes
        if middles.min() < 2 * REACH or middles.max() >= length - 2 * REACH or np.abs(offsets).max() > LARGEST_DELAY:
            return None
        return cls(points, steps[:, -2:], middles, offsets)


@dataclass(frozen=True, eq=False)
class Centres:
    """The middle of some spokes of one or more pictures."""

    profiles: Array  # (spoke, position, coil), finely interpolated from -REACH to REACH.
    directions: Array  # (spoke, 2)
    offsets: Array  # (spoke, 2)
    pictures: Array  # The number of each spoke's picture.


def centres_of(acquisitions: Sequence[Acquisition]) -> Centres | None:
    """None unless the pictures have enough spokes with signal."""
    taps, parts = np.arange(-2 * REACH, 2 * REACH + 1), []
    for number, acquisition in enumerate(acquisitions):
        if (spokes := Spokes.of(acquisition)) is None or acquisition.channels != acquisitions[0].channels:
            return None
        samples = acquisition.measurements.reshape(-1, *spokes.points.shape[:2])
        # Of a stack, only the partition nearest to the centre of k-space is used.
        heights = spokes.points[:, 0, :-2].sum(axis=1)
        is_central = np.abs(heights - heights[np.abs(heights).argmin()]) < 1e-5
        chosen = np.flatnonzero(is_central & samples[:, np.arange(len(heights)), spokes.middles].any(axis=0))
        if len(chosen) > _MOST_SPOKES:
            # Every nth spoke of a golden-angle scan could point in only a few directions.
            chosen = chosen[np.argsort(np.arctan2(*spokes.steps[chosen].T))]
            chosen = chosen[np.arange(_MOST_SPOKES) * len(chosen) // _MOST_SPOKES]
        if len(chosen) >= FEWEST_SPOKES:
            window = samples[:, chosen[:, None], spokes.middles[chosen, None] + taps].transpose(1, 2, 0)
            parts.append((window, spokes.steps[chosen], spokes.offsets[chosen], np.full(len(chosen), number)))
    if not parts:
        return None
    windows, steps, offsets, pictures = map(np.concatenate, zip(*parts, strict=True))
    if not np.isfinite(peak := np.abs(windows).max()):
        return None
    gaps = np.linspace(-REACH, REACH, 2 * REACH * UPSAMPLING + 1)[:, None] - taps
    lanczos = np.sinc(gaps) * np.sinc(gaps / (2 * REACH)) * (np.abs(gaps) < 2 * REACH)
    return Centres(lanczos @ (windows / peak), steps / np.linalg.norm(steps, axis=1, keepdims=True), offsets, pictures)
