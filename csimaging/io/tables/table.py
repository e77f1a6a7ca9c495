"""Columns of numbers, with their names."""

import unicodedata
from dataclasses import dataclass, field

from csimaging._typing import Array
from csimaging.errors import InputError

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


def is_lying(rows: int, columns: int) -> bool:
    """Whether a table of this shape has each channel in a row, not in a column."""
    return rows <= _MOST_CHANNELS < columns or rows == 1 < columns - 2


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip()
