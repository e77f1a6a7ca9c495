"""Images and masks, from a file of any format or by a phantom's name."""

import os
from collections.abc import Mapping
from math import prod

import numpy as np

from csimaging import phantoms
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.formats import cfl
from csimaging.io.formats.pixels import against_black, grey
from csimaging.io.formats.registry import CFL, finite_floats, identify, read_array, read_colours
from csimaging.io.limits import check_picture_size, describe
from csimaging.io.source import Source, error_context

PHANTOM_SHAPE = (256, 256)


def is_phantom(source: Source) -> bool:
    """Whether the source is a phantom's name. A file of that name wins."""
    return str(source).replace("_", "-") in phantoms.names() and not (
        source.path.is_file() or cfl.is_named_by(source.path)
    )


def is_picture(source: Source) -> bool:
    """Whether the source is a phantom, or in a format for pictures, and so holds no measurements."""
    return is_phantom(source) or identify(source).is_picture


def read_image(source: Source, *, phantom_shape: Shape = PHANTOM_SHAPE) -> Array:
    """A finite 2-D image. A phantom is drawn at ``phantom_shape``; a file keeps its own."""
    if is_phantom(source):
        return phantoms.by_name(str(source).replace("_", "-"), phantom_shape)
    if not source.path.suffix and not os.path.lexists(source.path) and not cfl.is_named_by(source.path):
        raise InputError(f"{source}: no such file or phantom; the phantoms are {', '.join(phantoms.names())}")
    image = read_array(source).squeeze()
    if image.ndim > 2 and identify(source).is_picture:
        raise InputError(f"{source}: holds {prod(image.shape[:-2])} pictures; pick one with {source.path}:N, from 0")
    is_rgb = image.ndim == 3 and image.shape[-1] == 3 and not np.iscomplexobj(image)
    check_plane(image[..., 0] if is_rgb else image, source, "an image")
    return grey(finite_floats(image, source))


def check_plane(array: Array, source: Source, what: str) -> None:
    """Refuse an array that is not one 2-D picture within the size limit."""
    if array.ndim != 2:
        raise InputError(f"{source}: the array is {describe(array.shape)}, but {what} must be 2-D (row, column)")
    check_picture_size(source, array.shape)


def resized(image: Array, shape: Shape) -> Array:
    """The image at another size, smoothed first where it shrinks."""
    if image.shape == shape:
        return image
    if np.iscomplexobj(image):
        return resized(image.real, shape) + 1j * resized(image.imag, shape)
    from skimage.transform import resize

    return resize(image, shape, preserve_range=True)


def read_truth(source: Source, shape: Shape, *, axes: Mapping[str, int] | None = None) -> Array:
    """The image to score against, of shape (*axes, row, column). A BART file may need the axes' names."""
    if len(shape) <= 2 or is_phantom(source):
        truth = read_image(source, phantom_shape=shape[-2:])
    else:
        truth = finite_floats(_read_stack(source, shape, axes), source)
    if truth.shape != shape:
        raise InputError(f"{source}: the truth is {describe(truth.shape)} but the picture is {describe(shape)}")
    return truth


def read_colour_truth(source: Source, shape: Shape) -> Array:
    """The (row, column, 3) image to score a colour picture against. A grey one stands for all three colours."""
    levels = read_truth(source, shape)
    colours = levels if is_phantom(source) else against_black(read_colours(source))
    return colours if colours.shape == (*shape, 3) else np.stack([levels] * 3, axis=-1)


def _read_stack(source: Source, shape: Shape, axes: Mapping[str, int] | None) -> Array:
    """The file's pictures, arranged as ``shape`` if they can be."""
    array, known = read_array(source), identify(source)
    if known is CFL:
        with error_context(source):
            return cfl.as_stack(array, shape, axes)
    array = array.squeeze()
    if array.shape in (tuple(length for length in shape if length > 1), (prod(shape[:-2]), *shape[-2:])):
        return array.reshape(shape)
    return np.moveaxis(array, (0, 1), (-2, -1)) if array.shape == shape[-2:] + shape[:-2] else array


def read_mask(source: Source, shape: Shape) -> Array:
    """A boolean mask of this shape. A single row or column is repeated, as a mask of whole lines."""
    values = read_array(source)
    if values.ndim != 2:
        values = values.squeeze()
    if values.ndim == 1 and shape.count(values.size) == 1:
        values = values.reshape([length if length == values.size else 1 for length in shape])
    if values.shape not in (shape, (shape[0], 1), (1, shape[1])):
        hint = "; is it transposed?" if values.shape == shape[::-1] else ""
        raise InputError(f"{source}: the mask is {describe(values.shape)} but the data are {describe(shape)}{hint}")
    levels = np.unique(finite_floats(values, source)[values != 0])
    if levels.size == 0:
        raise InputError(f"{source}: the mask keeps no sample")
    if levels.size > 1:
        raise InputError(f"{source}: a mask holds 0 and one other value, but this has {levels.size:,} others")
    return np.broadcast_to(values != 0, shape).copy()
