"""Tables in which a cell's place matters, and any cell may be empty: a triangle of coefficients, or a map."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.tables import numerals, text_rows
from csimaging.io.tables.gaps import GAP
from csimaging.io.tables.numerals import UNIT, Kind, kind_of
from csimaging.io.tables.table import Table
from csimaging.io.tables.text_rows import Row
from csimaging.io.tables.text_table import TOTAL, UNITS, left_out

_EMPTY_ROW = re.compile(r"""[ "']*(?:[,;|\t][ "']*)+""")


def parse(text: str) -> Table:
    """The table as it lies, with NaN for each gap. Rows and columns of empty cells count, but blank lines do not."""
    everything, usual_mark = text_rows.split(text, has_columns=True)
    lines, rows = re.split(r"\r*\n|\r", text), [row for row in everything if not row.is_comment]
    columns = _numeric_columns(rows)
    body = _body(rows, columns)
    header = _header([row for row in everything if row.line < body[0].line], columns)
    body = [row for row in body if header is None or row.cells != header.cells]
    used = set(map(id, [*body, header]))
    notes = left_out([row for row in everything if id(row) not in used])
    if header is not None:
        notes.append(f"line {header.line} ({' '.join(header.cells)[:40]!r}) is the header")
    columns += range(max(len(row.cells) for row in body), _width(body, lines))
    empty = [Row(line, []) for line in range(body[0].line, len(lines) + 1) if _EMPTY_ROW.fullmatch(lines[line - 1])]
    values = _values(sorted(body + empty, key=lambda row: row.line), columns, usual_mark)
    names = tuple((header.cell(at) or None) if header else None for at in columns)
    return Table(values, names, tuple(notes), tuple(columns))


def _kind(cell: str) -> Kind:
    return Kind.NUMBER if GAP.fullmatch(cell) else kind_of(cell)


def _numeric_columns(rows: Sequence[Row]) -> list[int]:
    """From the first column of numbers on, without those that mostly hold labels or dates."""
    rows = [row for row in rows if Kind.NUMBER in map(_kind, row.cells)]
    rows = rows[:: len(rows) // 200 + 1] + sorted(rows, key=lambda row: len(row.cells))[-1:]
    kinds = [Counter(_kind(row.cell(at)) for row in rows) for at in range(len(rows[-1].cells) if rows else 0)]
    leads = [count[Kind.NUMBER] - count[Kind.TEXT] - count[Kind.TIME] for count in kinds]
    first = next((at for at, lead in enumerate(leads) if lead > 0), None)
    if first is None:
        raise InputError("holds no rows of numbers")
    return [at for at in range(first, len(leads)) if leads[at] >= 0]


def _body(rows: list[Row], columns: list[int]) -> list[Row]:
    """From the first row of data to the last. A damaged row stays in, to be reported."""

    def is_data(row: Row) -> bool:
        kinds = [_kind(row.cell(at)) for at in columns if row.cell(at)]
        if TOTAL.fullmatch(row.cells[0]) or not any(
            re.search(r"\d", cell) or GAP.fullmatch(cell) for cell in row.cells
        ):
            return False
        if 2 * kinds.count(Kind.NUMBER) <= len(kinds):
            return False
        return kinds[0] is Kind.NUMBER or not _are_labels(row.cells[columns[0] :])

    def is_header(row: Row) -> bool:
        return _kind(row.cell(columns[0])) is Kind.TEXT

    found = [at for at, row in enumerate(rows) if is_data(row)]
    if not found:
        raise InputError("holds no rows of numbers")
    first, last = found[0], found[-1]
    # Beside a column of labels, a setting such as "gain,10" looks like data, but a header follows it.
    titles = [at for at in range(first, min(first + 40, (first + last) // 2)) if is_header(rows[at])]
    if columns[0] and titles and all(len(row.cells) <= 2 for row in rows[first : titles[0]]):
        first = next(at for at in found if at > titles[0])
    return rows[first : last + 1]


def _are_labels(cells: list[str]) -> bool:
    """Whether a word and then numbers, such as ``pattern,450,460``, are a header and not a damaged row of data."""
    if re.search(r"\d", cells[0]):
        return False
    if all(cell.isdecimal() for cell in cells[1:]):
        return True
    try:
        steps = np.diff([float(UNIT.sub("", cell).replace(",", ".")) for cell in cells[1:]])
    except ValueError:
        return True
    return bool((steps > 0).all() or (steps < 0).all())


def _header(above: Sequence[Row], columns: list[int]) -> Row | None:
    """The nearest row that names every column, apart from an index, and is not just their units."""
    fitting = [row for row in above[-3:] if all(map(row.cell, columns[1:])) and len(row.cells) > 1]
    named = [row for row in fitting if not all(map(UNITS.fullmatch, row.cells))]
    return named[-1] if named else None


def _width(body: Sequence[Row], lines: Sequence[str]) -> int:
    """How many cells a row has with its empty ones. Only the last may not be shorter than all the others."""
    texts = [re.sub(r'"[^"]*"', "0", lines[row.line - 1]) for row in body]
    mark = next((mark for mark in "\t;|," if texts[0].count(mark) >= len(body[0].cells) - 1), None)
    widths = [text.count(mark) + 1 if mark else len(row.cells) for row, text in zip(body, texts, strict=True)]
    if len(widths) > 2 and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]:
        raise InputError(f"line {body[-1].line}: has {widths[-1]} cells, not {widths[0]}; the file seems truncated")
    return min(widths)


def _values(rows: Sequence[Row], columns: list[int], usual_mark: str | None) -> Array:
    """All the cells are read as one column, as they share their decimal mark."""
    is_filled = np.array([[bool(row.cell(at)) and not GAP.fullmatch(row.cell(at)) for at in columns] for row in rows])
    values = np.full(is_filled.shape, np.nan)
    if cells := [(rows[down].line, rows[down].cell(columns[across])) for down, across in np.argwhere(is_filled)]:
        values[is_filled] = numerals.numbers([cells], usual_mark=usual_mark)[0]
    return values
