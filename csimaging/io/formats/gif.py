"""Animated GIF, which is only written: a series or a volume to look at."""

from math import ceil, sqrt
from typing import IO

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats import _imageio
from csimaging.io.outputs import Writer
from csimaging.io.stack import Stack

_MILLISECONDS_A_FRAME = 100
_LONGEST_SIDE = 2**16 - 1


def writers(stack: Stack) -> list[Writer]:
    """Magnitudes in 8 bits on one scale. A volume runs through its slices; a series shows them side by side."""
    tiles = stack.axes.get("slice", 1) if len(stack.axes) > 1 else 1

    def write(stream: IO[bytes]) -> None:
        pictures = np.stack([stack.levels(index, np.uint8) for index in stack.indices()])
        frames = np.stack([_mosaic(frame) for frame in pictures.reshape(-1, tiles, *pictures.shape[1:])])
        if max(frames.shape[1:3]) > _LONGEST_SIDE:
            raise InputError(f"{stack.path}: GIF holds at most {_LONGEST_SIDE:,} pixels a side; use .tif or .npy")
        with _imageio.writer(stream, "pillow", ".gif") as file:
            file.write(frames, is_batch=True, duration=_MILLISECONDS_A_FRAME, loop=0)

    return [write]


def _mosaic(pictures: Array) -> Array:
    across = ceil(sqrt(len(pictures)))
    tiles = [*pictures, *[np.zeros_like(pictures[0])] * (-len(pictures) % across)]
    return np.vstack([np.hstack(tiles[first : first + across]) for first in range(0, len(tiles), across)])
