"""Columns of numbers, from text or from a 1-D or 2-D array in any format."""

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.registry import TEXT, finite_floats, identify, read_array
from csimaging.io.limits import describe
from csimaging.io.source import Source
from csimaging.io.tables.table import Table, is_lying


def read_table(source: Source, *, with_gaps: bool = False) -> Table:
    """The table in a file. Values that run along a few long rows are turned into columns.

    A gap among the numbers is refused, or ``with_gaps`` becomes NaN.
    """
    if identify(source) is TEXT:
        from csimaging.io.tables import text_file

        return text_file.read(source, with_gaps=with_gaps)
    array = read_array(source).squeeze()
    if array.ndim not in (1, 2):
        raise InputError(f"{source}: the array is {describe(array.shape)}, but must be one column or a few")
    values = array.astype(np.result_type(array, np.float64)) if with_gaps else finite_floats(array, source)
    values = values.reshape(len(array), -1)
    if is_turned := is_lying(*values.shape):
        values = values.T
    return Table(values, (None,) * values.shape[1], (), tuple(range(values.shape[1])), is_turned=is_turned)


def read_matrix(source: Source) -> Table:
    """The table in a file, never turned, with NaN for each gap."""
    if identify(source) is TEXT:
        from csimaging.io.tables import text_file

        return text_file.read_matrix(source)
    array = read_array(source)
    array = array if array.ndim == 2 else array.squeeze()
    if array.ndim != 2 or not array.size:
        raise InputError(f"{source}: the array is {describe(array.shape)}, but must have two axes")
    if np.isinf(array).any():
        raise InputError(f"{source}: holds infinite values")
    values = array.astype(np.result_type(array, np.float64))
    return Table(values, (None,) * values.shape[1], (), tuple(range(values.shape[1])))


def is_counter(values: Array) -> bool:
    """Whether the values count up from 0 or 1, with nothing but gaps after them."""
    known = np.count_nonzero(~np.isnan(values))
    return bool(known > 2 and values[0] in (0, 1) and (np.diff(values[:known]) == 1).all())


def without_counters(values: Array) -> tuple[Array, list[str]]:
    """A matrix without a first row or column that only numbers the others, as pandas writes them; and notes."""
    if min(values.shape) > 1 and is_counter(values[0, 1:]) and is_counter(values[1:, 0]):
        return values[1:, 1:], ["the first row and column only number the others, and are left out"]
    if len(values) > 1 and is_counter(values[0]):
        return values[1:], ["the first row only numbers the columns, and is left out"]
    if values.shape[1] > 1 and is_counter(values[:, 0]):
        return values[:, 1:], ["the first column only numbers the rows, and is left out"]
    return values, []
