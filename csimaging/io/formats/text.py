"""CSV, TSV and plain text, as a bare array."""

from csimaging._typing import Array
from csimaging.io.source import Source
from csimaging.io.tables import text_file


def read(source: Source) -> Array:
    """The file's numbers, (row, column)."""
    table = text_file.read(source)
    return table.values.T if table.is_turned else table.values
