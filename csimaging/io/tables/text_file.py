"""The table in a CSV, TSV or text file, as labs save them."""

from collections.abc import Callable
from dataclasses import replace

from csimaging.errors import InputError
from csimaging.io.source import Source, decoding, error_context
from csimaging.io.tables import gaps, matrix, text_rows, text_table
from csimaging.io.tables.table import Table

MAX_TEXT_BYTES = 128 * 2**20


def read(source: Source, *, with_gaps: bool = False) -> Table:
    """The file's table. A gap among its numbers is refused, or else becomes NaN."""
    return _parsed(source, gaps.parse if with_gaps else text_table.parse)


def read_matrix(source: Source) -> Table:
    """The file's table as it lies, with NaN for each empty cell."""
    return _parsed(source, matrix.parse)


def _parsed(source: Source, parse: Callable[[str], Table]) -> Table:
    source.refuse_name()
    with decoding(source, "text"):
        if source.path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{source}: is over the size limit for text, {MAX_TEXT_BYTES >> 20} MiB; save it as .npy")
        text = text_rows.decode(source.path.read_bytes())
    if text is None:
        raise InputError(f"{source}: starts as text, but is damaged further on")
    with error_context(source):
        table = parse(text)
    return replace(table, values=table.values.copy())
