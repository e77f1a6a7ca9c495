"""Each line of k-space relates to the next in the same way. A pattern that repeats means lines of several kinds."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.instruments.mri.checks.centres import AXES, SHORTEST
from csimaging.instruments.mri.coils.mixing import compression, mix

_LONGEST_PERIOD = 16
_MOST_COILS = 4
# Lines of unit norm that differ by less than this are alike.
_FAINT = 0.02
_FEWEST_SHOTS = 8
# How much the log of a band's energy must rise or fall, and the share of its squared steps that sorting may leave.
_LEAST_GAIN, _SMOOTHER = 0.35, 0.15


def out_of_order(kspace: Array, mask: Array) -> str | None:
    """What is wrong with the order of the lines of (coil, row, column) k-space, if anything."""
    if len(kspace) > 8:
        kspace = mix(compression(kspace[:, mask][:, ::7])[:_MOST_COILS], kspace)
    for name, values, known in zip(AXES, (kspace, kspace.swapaxes(1, 2)), (mask, mask.T), strict=True):
        lines = known.any(axis=1)
        # Only whole readouts have a projection.
        if lines.sum() < 2 * SHORTEST or known.shape[1] < SHORTEST or known[lines][:, known.any(axis=0)].mean() < 0.95:
            continue
        projections = fft.ifft(values[:, lines], axis=2)
        mirroring = _mirroring(projections)
        if mirroring > 0.25 or (mirroring > -0.06 and _sharpens_when_reversed(values, known)):
            return (
                f"every other one of the {name} is reversed, as in EPI or bipolar echoes with no flag on them; "
                "give a Pulseq scan's --sequence, or else reverse those lines and correct their phase first"
            )
        if count := _segments(projections, np.flatnonzero(lines)):
            return (
                f"the {name} come in turn from {count} segments of k-space, as if counted in the order that they were "
                "read; give a Pulseq scan's --sequence, or else sort them first"
            )
        if period := _period(projections, np.flatnonzero(lines)):
            return (
                f"the {name} of k-space come in groups of {period}, which makes squashed copies: echoes, segments "
                "or slices may be counted as lines; give them an axis of their own, and name it with --axes"
            )
    return None


def _mirroring(projections: Array) -> float:
    """Up to 1 if the odd lines see the mirror image of what the even ones see, and down to −1 if the same."""
    energy = (np.abs(projections) ** 2).sum(axis=0, dtype=np.float64)
    energy /= np.sqrt(energy.sum(axis=1, keepdims=True) * energy.sum()) + 1e-300
    size = np.sqrt(energy[: len(energy) // 2 * 2])
    even, odd = size[::2], size[1::2]
    mirror = np.roll(odd[:, ::-1], 1, axis=1)
    straight, flipped = (((even - other) ** 2).sum(axis=1) for other in (odd, mirror))
    gain = (straight - flipped) / (straight + flipped + 0.01 * (even**2 + odd**2).sum(axis=1) + 1e-300)
    return float(gain.mean())


def _sharpens_when_reversed(kspace: Array, mask: Array) -> bool:
    """Whether reversing every other line gathers the picture into fewer pixels. This sees a symmetric object too."""
    columns = np.flatnonzero(mask.any(axis=0))
    odd, span = np.flatnonzero(mask.any(axis=1))[1::2], slice(columns[0], columns[-1] + 1)

    def spread(values: Array) -> float:
        return float(np.linalg.norm(fft.ifft2(values), axis=0).sum())

    turned, spreads = kspace.copy(), []
    # A line may have been reversed end to end, or about its centre sample.
    for shift in (0, 1):
        turned[:, odd, span] = np.roll(kspace[:, odd, span][..., ::-1], shift, axis=2)
        spreads.append(spread(turned))
    return min(spreads) < (0.96 - 2 / np.sqrt(mask.sum())) * spread(kspace)


def _segments(projections: Array, numbers: Array) -> int | None:
    """Into how many bands k-space was cut, if each shot took the next line of every band.

    Every band then has its own slope: those before the centre gain energy from shot to shot, and those after it lose.
    """
    if np.ptp(numbers) >= len(numbers):
        return None
    energy = (np.abs(projections) ** 2).sum(axis=(0, 2), dtype=np.float64)
    levels = np.log(energy + 1e-12 * energy.max() + 1e-300)
    for count in range(2, min(_LONGEST_PERIOD, len(levels) // _FEWEST_SHOTS) + 1):
        bands = levels[: len(levels) // count * count].reshape(-1, count).T
        quarter = bands.shape[1] // 4
        gains = np.median(bands[:, -quarter:], axis=1) - np.median(bands[:, :quarter], axis=1)
        if min(gains.max(), -gains.min()) < _LEAST_GAIN:
            continue
        # A periodic object's lines may drift so too, but its bands do not join up into one smooth profile.
        joined = [order.ravel() for order in (bands, bands[::-1])]
        steps = min((np.diff(profile) for profile in joined), key=lambda each: float(each @ each))
        if np.mean(steps**2) < _SMOOTHER * np.mean(np.diff(levels) ** 2):
            return count
    return None


def _period(projections: Array, numbers: Array) -> int | None:
    """The size of the groups in which lines resemble each other more than they do the next group.

    A sound scan may have weak lines at even intervals, but each of those differs from both of its neighbours.
    """
    sizes = np.linalg.norm(projections, axis=0)
    strengths = np.linalg.norm(sizes, axis=1) + 1e-30
    sizes, jumps = sizes / strengths[:, None], np.diff(np.log(strengths))
    steps = np.full(numbers[-1] + 1, np.nan)
    steps[numbers[:-1]] = np.linalg.norm(np.diff(sizes, axis=0), axis=1) + _FAINT
    # A gap in the sampling is no step.
    steps[numbers[:-1][np.diff(numbers) > 1]] = np.nan
    for period in range(2, _LONGEST_PERIOD + 1):
        groups = steps[: len(steps) // period * period].reshape(-1, period)
        groups = np.log(groups[np.isfinite(groups).all(axis=1)])
        if len(groups) < SHORTEST:
            continue
        second, first = np.argsort(groups.mean(axis=0))[-2:]
        excess = groups[:, first] - groups[:, second]
        if excess.mean() < max(0.1, 6 * excess.std() / np.sqrt(len(excess))):
            continue
        # In the k-space of a box or of bars, like lines come back further on. Echoes of one line do not.
        lags = (period, 2 * period, 3 * period, 4 * period)
        further = min(np.log(np.linalg.norm(sizes[lag:] - sizes[:-lag], axis=1) + _FAINT).mean() for lag in lags)
        # Echoes also keep the ratio of their strengths from one group to the next.
        inside, across = (jumps[numbers[:-1] % period == kind].std() for kind in (second, first))
        if further > groups[:, second].mean() and inside < across:
            return period
    return None
