"""The problem of a grey picture, or of a colour one with its channels as frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import COLOUR, Grid
from csimaging.errors import InputError
from csimaging.instruments.camera.colour import OPPONENTS
from csimaging.instruments.prepared import Prepared
from csimaging.operators.base import LinearMap
from csimaging.operators.stacks import BlockDiagonal


def of_channels(maps: Sequence[LinearMap], y: Sequence[Array], sigma: float | None, *, as_opponents: bool) -> Prepared:
    """From each channel's map and measurements. ``as_opponents`` needs the same map for all."""
    first = Prepared(maps[0], y[0], sigma)
    if len(maps) == 1:
        return first
    mixed = np.tensordot(OPPONENTS, np.array(y), 1).astype(y[0].dtype) if as_opponents else y
    return replace(
        first,
        A=BlockDiagonal(maps),
        y=np.concatenate([each.ravel() for each in mixed]),
        grid=Grid({COLOUR: 3, **Grid.of(maps[0].dims).axes}),
        colours=OPPONENTS if as_opponents else np.eye(3),
    )


def allow_opponents(options: Mapping[str, Any]) -> bool:
    """Colour differences have either sign."""
    return options.get("domain") != "nonnegative"


def grid_of(acquisition: Acquisition) -> Grid:
    """The axes of the finished picture, with any colours last."""
    return Grid({**Grid.of(acquisition.shape).axes, **({COLOUR: 3} if acquisition.channels == 3 else {})})


def refuse_joining(acquisitions: Sequence[Acquisition]) -> None:
    """The colours of one picture are the frames of its problem already."""
    if acquisitions[0].channels > 1:
        raise InputError("colour pictures are solved one at a time")
