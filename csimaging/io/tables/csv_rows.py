"""Tidy tables as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import IO, Any

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write(stream: IO[bytes], rows: Sequence[Mapping[str, Any]]) -> None:
    """UTF-8, with a column for every key in order of first appearance. None and a missing key are empty cells."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    stream.write(text.getvalue().encode("utf-8", "backslashreplace"))


def _cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
