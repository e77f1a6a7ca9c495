"""CSV, TSV and plain text, as a bare array."""

from csimaging._typing import Array
from csimaging.io.source import Source
from csimaging.io.tables.table import read_table


def read(source: Source) -> Array:
    """The file's numbers, (row, column)."""
    table = read_table(source)
    return table.values.T if table.is_turned else table.values
