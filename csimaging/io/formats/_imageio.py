"""The one way to imageio. It is given open files only: it takes some names for URLs, cameras or its own samples."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import imageio.v3 as iio


@contextmanager
def reader(path: Path, plugin: str) -> Iterator[Any]:
    """The file in this plugin of imageio's. Check the picture's size before its ``read``."""
    with path.open("rb") as stream, iio.imopen(stream, "r", plugin=plugin) as file:  # type: ignore[call-overload]
        yield file


def writer(stream: IO[bytes], plugin: str, extension: str, **options: Any) -> Any:
    """A context whose ``write`` adds a picture. It leaves the stream open."""
    return iio.imopen(stream, "w", plugin=plugin, extension=extension, **options)  # type: ignore[call-overload, unused-ignore]
