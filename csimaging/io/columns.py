"""Columns of numbers, from text or from a 1-D or 2-D array in any format."""

import numpy as np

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
