"""Which pictures stop early, compared with the others of their scan."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.raw.pictures import Pictures
from csimaging.io.scanners.readouts import FRAME_COUNTERS

# Cardiac phases are pooled, as the last ones get only the readouts for which a heartbeat has time.
_POOL = ["slice", *(name for name in FRAME_COUNTERS if name != "phase")]
# The share of the usual readouts below which a picture is short: if it follows the others' order, if it has an order
# of its own, and if the heart's rate sets its length.
_SHORT, _SHORT_IN_OWN_ORDER, _SHORT_IF_GATED = 0.9, 0.75, 0.5

_Places = list[tuple[int, int]]


def cut_short(pictures: Pictures, *, is_cartesian: bool) -> list[tuple[str, ...]]:
    """The warnings of each picture."""
    keys = [readouts[_POOL][0].item() for readouts in pictures.readouts]
    pools: dict[tuple[int, ...], list[Array]] = {}
    for key, readouts in zip(keys, pictures.readouts, strict=True):
        pools.setdefault(key, []).append(readouts)
    if len(pools) == 1:
        return [()] * len(keys)
    is_gated = len(pools) < len(keys)
    # In the order in which they were begun.
    begun = sorted(pools, key=lambda key: min(each["address"].min() for each in pools[key]))
    places = {key: _places(np.concatenate(pools[key]), is_cartesian) for key in begun}
    usual = sorted(places.values(), key=len)[len(places) // 2]
    planned = {
        key: len(usual)
        for key, own in places.items()
        if len(own) < (_SHORT_IF_GATED if is_gated else _SHORT) * len(usual)
        and (not is_cartesian or _breaks_off(own, usual))
    }
    for number in {key[0] for key in begun}:
        frames = [key for key in begun if key[0] == number]
        *earlier, last = (len(places[key]) for key in frames)
        # One earlier frame is no measure, as it may hold the calibration lines.
        if len(earlier) > 1 and last < (_SHORT_IF_GATED if is_gated else _SHORT_IN_OWN_ORDER) * min(earlier):
            planned.setdefault(frames[-1], min(earlier))
    return [(_warning(len(places[key]), planned[key]),) if key in planned else () for key in keys]


def _places(readouts: Array, is_cartesian: bool) -> _Places:
    """The line and partition of each readout, in the order of acquisition. A Cartesian line counts once."""
    places = readouts[np.argsort(readouts["address"])][["line", "partition"]].tolist()
    return list(dict.fromkeys(places) if is_cartesian else places)


def _breaks_off(own: _Places, usual: _Places) -> bool:
    """Whether the lines are the start of the usual ones, and lack more than a block of calibration lines."""
    if own != usual[: len(own)]:
        return False
    low, high = np.min(own, axis=0), np.max(own, axis=0)
    margin, missing = (high - low) // 5, np.array(usual[len(own) :])
    return not ((low + margin <= missing) & (missing <= high - margin)).all()


def _warning(count: int, planned: int) -> str:
    return (
        f"the readouts stop after {count:,} of {planned:,}, as when a scan is aborted, "
        "so the picture lacks a part of k-space that the others have"
    )
