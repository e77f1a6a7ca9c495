"""What MATLAB's two formats share: which variables are numbers, and which one a user means."""

from collections.abc import Mapping
from math import prod

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io.source import Source

# A complex array takes twice this, which the listing of a file does not tell.
ITEM_BYTES = {"double": 8, "single": 4, "logical": 1, "sparse": 8} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def choose(source: Source, shapes: Mapping[str, Shape]) -> str:
    """The array named, or the only one. Structs often hold settings, so a larger array outside them wins."""
    if not shapes:
        raise InputError(f"{source.path}: holds no numeric array; text, cells and arrays of structs are not read")
    outside = {name: shape for name, shape in shapes.items() if "." not in name and 0 not in shape}
    largest = max(shapes, key=lambda name: prod(shapes[name]))
    if source.name is None and largest in outside and sum(prod(shape) > 1 for shape in outside.values()) == 1:
        return largest
    return source.choose(shapes)
