"""Type aliases shared across the package."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Shape = tuple[int, ...]
# Called with the name of the running stage and the share of it that is done, from 0 to 1.
Progress = Callable[[str, float], None]
