"""What the user is told of damage."""

from collections.abc import Iterable, Sequence

from csimaging._typing import Array
from csimaging.data.acquisition import CORRECTION
from csimaging.io.limits import listed

CLIPPING = (
    "the receiver clipped the strongest samples, so the picture's broad brightness may be wrong; "
    "scan again with less gain"
)


def on_outliers(spikes: Array, clipped: Array, names: Sequence[str], action: str) -> tuple[str, ...]:
    """A note for each kind of bad sample that there is. Their places have coordinates of these ``names``."""
    return tuple(
        correction(f"{what} ({len(places):,}) are {action}: {_joined(names)} = {listed(map(_joined, places))}")
        for what, places in (("samples that hold a spike", spikes), ("clipped samples", clipped))
        if len(places)
    )


def correction(text: str) -> str:
    """The note of a correction."""
    return f"{text}; {CORRECTION}"


def _joined(items: Iterable[object]) -> str:
    return f"({', '.join(map(str, items))})"
