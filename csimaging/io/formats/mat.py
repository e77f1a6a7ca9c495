"""MATLAB's version 5 format, which ``save -v6`` and ``save -v7`` write."""

from typing import IO

import scipy.io
import scipy.sparse

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.formats.mat_integrity import check_variable
from csimaging.io.formats.mat_names import ITEM_BYTES, choose
from csimaging.io.formats.mat_structs import listing, survey
from csimaging.io.limits import GIB, check_array_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack


def variables(source: Source) -> dict[str, Shape]:
    """The shape of each numeric variable and struct field."""
    shapes: dict[str, Shape] = {}
    with source.path.open("rb") as stream:
        for name, (position, shape, kind) in listing(stream).items():
            if kind == "struct":
                shapes |= survey(stream, position, name)[0]
            elif not name.startswith("__"):
                shapes[name] = shape
    return shapes


def read(source: Source) -> Array:
    """The variable or field that the source names, or the only array, indexed as in MATLAB."""
    shapes = variables(source)
    chosen = choose(source, shapes)
    name, *fields = chosen.split(".")
    with source.path.open("rb") as stream:
        position, _, kind = listing(stream)[name]
        check_array_size(source, shapes[chosen], ITEM_BYTES.get(kind, 8))
        if fields:  # SciPy loads a struct whole.
            check_array_size(source, (survey(stream, position, name)[1],), 8)
        else:
            check_variable(stream, position)
        array = scipy.io.loadmat(stream, variable_names=[name])[name]
    if isinstance(array, str):  # SciPy gives its complaint in place of a variable that it cannot read.
        raise ValueError(array)
    for field in fields:
        array = array[field].item()
    if scipy.sparse.issparse(array):
        array = array.tocsc()
        array.check_format(full_check=True)
        return array.toarray()
    return array


def writers(stack: Stack) -> list[Writer]:
    """The variable ``image``, unscaled and indexed as the .npy would be, and its axes' names as text."""
    if stack.image.nbytes >= 2 * GIB:
        raise InputError(f"{stack.path}: a MATLAB v5 variable holds less than 2 GiB; use .npy or .cfl")
    image, names = stack.as_given()

    def write(stream: IO[bytes]) -> None:
        scipy.io.savemat(stream, {"image": image, "image_axes": ", ".join(names)})

    return [write]
