"""Columns of numbers, from CSV, TSV or text as labs save it, or from a 1-D or 2-D array."""

import unicodedata
from dataclasses import dataclass, field, replace

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.registry import TEXT, finite_floats, identify, read_array
from csimaging.io.limits import describe
from csimaging.io.source import Source, decoding, error_context

MAX_TEXT_BYTES = 128 * 2**20
_MOST_CHANNELS = 8


@dataclass(frozen=True, eq=False)
class Table:
    """Finite ``values``, (row, column), with a header or None for each column."""

    values: Array = field(repr=False)
    names: tuple[str | None, ...]
    # What was left out or inferred, for the user to check.
    notes: tuple[str, ...]
    # Each column's number in the file, from 0. Columns of text count, though they are left out.
    numbers: tuple[int, ...]
    # The columns that held clock times or dates, and now hold seconds after the first row.
    clocks: tuple[int, ...] = ()
    # Whether each column was a row in the file.
    is_turned: bool = False

    def pick(self, text: str) -> Array:
        """The values of the column with this name, or this number in the file."""
        return self.values[:, self.position(text)]

    def position(self, text: str) -> int:
        """Where in ``values`` the column with this name or number is."""
        named = [at for at, name in enumerate(self.names) if name == text]
        named = named or [at for at, name in enumerate(self.names) if name and _folded(name) == _folded(text)]
        numbered = [at for at, number in enumerate(self.numbers) if str(number) == text.strip()]
        if len(named) == 1:
            return named[0]
        if numbered:
            return numbered[0]
        listing = ", ".join(map(self.label, range(len(self.names))))
        raise InputError(f"{'several columns are' if named else 'no column is'} called {text!r}; it has {listing}")

    def label(self, position: int) -> str:
        """A column as messages name it, such as ``1 (volts)``."""
        return f"{self.numbers[position]}" + (f" ({self.names[position]})" if self.names[position] else "")


def read_table(source: Source) -> Table:
    """The table in a file. Values that run along a few long rows are turned into columns."""
    if identify(source) is TEXT:
        return _of_text(source)
    array = read_array(source).squeeze()
    if array.ndim not in (1, 2):
        raise InputError(f"{source}: the array is {describe(array.shape)}, but must be one column or a few")
    values = finite_floats(array, source).reshape(len(array), -1)
    if is_turned := is_lying(*values.shape):
        values = values.T
    return Table(values, (None,) * values.shape[1], (), tuple(range(values.shape[1])), is_turned=is_turned)


def is_lying(rows: int, columns: int) -> bool:
    """Whether a table of this shape has each channel in a row, not in a column."""
    return rows <= _MOST_CHANNELS < columns or rows == 1 < columns - 2


def _of_text(source: Source) -> Table:
    from csimaging.io.tables import text_rows, text_table

    source.refuse_name()
    with decoding(source, TEXT.name):
        if source.path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"{source}: is over the size limit for text, {MAX_TEXT_BYTES >> 20} MiB; save it as .npy")
        text = text_rows.decode(source.path.read_bytes())
    if text is None:
        raise InputError(f"{source}: starts as text, but is damaged further on")
    with error_context(source):
        table = text_table.parse(text)
    return replace(table, values=table.values.copy())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()
