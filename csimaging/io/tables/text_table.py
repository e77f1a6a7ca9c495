"""The numbers in a text file, told from its titles, header, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from csimaging.errors import InputError
from csimaging.io.tables import numerals, text_rows
from csimaging.io.tables.numerals import Kind, kind_of
from csimaging.io.tables.table import Table, is_lying
from csimaging.io.tables.text_rows import Row

TOTAL = re.compile(r"(?:grand )?(?:total|sum|mean|average|avg|min|max|std|count)\W*", re.I)
UNITS = re.compile(rf"[(\[].*[)\]]|{numerals.UNIT.pattern}|seconds?|sec|[Vv]olts?|Second|a\.u\.|-|")
_LONGEST_PREAMBLE = 40


@lru_cache(maxsize=1)  # `info` asks for the same table several times.
def parse(text: str) -> Table:
    """The table in the text. Every line that is left out is named in its notes."""
    everything, usual_mark = text_rows.split(text)
    rows = [row for row in everything if not row.is_comment]
    numeric = [row for row in rows if any(kind_of(cell) is Kind.NUMBER for cell in row.cells)]
    if not numeric:
        raise InputError("holds no rows of numbers")
    width = max(len(row.cells) for row in numeric)
    long = [row for row in numeric if 2 * len(row.cells) > width]
    if is_lying(len(long), width) and is_lying(len(numeric) // 2, width):
        skipped = [row for row in everything if row not in long]
        columns = [Row(long[0].line, [row.cell(at) for row in long]) for at in range(width)]
        notes = ["the values run along the rows", *left_out(skipped)]
        return replace(_table(columns, columns, usual_mark, notes), is_turned=True)
    return _table(rows, everything, usual_mark, [])


def _table(rows: list[Row], everything: list[Row], usual_mark: str | None, notes: list[str]) -> Table:
    kinds = _column_kinds(rows)
    body = _body(rows, kinds)
    header = _header(everything[: everything.index(body[0])], kinds)
    body = [row for row in body if header is None or row.cells != header.cells]
    for row in body:
        if any(kind_of(cell) is Kind.NUMBER for at, cell in enumerate(row.cells) if at not in kinds):
            raise InputError(f"line {row.line}: has more values than the other rows; give each row the same columns")
    used = set(map(id, [*body, header]))
    notes += left_out([row for row in everything if id(row) not in used])
    if header is not None:
        notes.append(f"line {header.line} ({' '.join(header.cells)[:40]!r}) is the header")
    within = sum(body[0].line <= row.line <= body[-1].line for row in everything)
    if (blank := body[-1].line - body[0].line + 1 - within) > 0:
        notes.append(f"skipped {blank:,} blank line{'s' * (blank > 1)} among the data")

    numeric = [at for at, kind in kinds.items() if kind is Kind.NUMBER]
    cells = [[(row.line, row.cell(at)) for row in body] for at in numeric]
    columns = dict(zip(numeric, numerals.numbers(cells, usual_mark=usual_mark), strict=True))
    for at in sorted(kinds.keys() - columns.keys()):
        texts = [row.cell(at) for row in body]
        if all(map(numerals.UNIT.fullmatch, texts)) and (odd := [row for row in body if row.cell(at) != texts[0]]):
            raise InputError(f"line {odd[0].line}: is in {odd[0].cell(at)}, not {texts[0]}; save all in one unit")
        if kinds[at] is Kind.TIME and (times := numerals.seconds(texts)) is not None:
            columns[at] = times
        else:
            notes.append(f"left out column {at}, which holds {'dates' if kinds[at] is Kind.TIME else 'text'}")
    order = sorted(columns)
    return Table(
        np.column_stack([columns[at] for at in order]),
        tuple((" ".join(header.cell(at).split()) or None) if header else None for at in order),
        tuple(notes),
        numbers=tuple(order),
        clocks=tuple(place for place, at in enumerate(order) if kinds[at] is Kind.TIME),
    )


def _column_kinds(rows: Sequence[Row]) -> dict[int, Kind]:
    """What each column holds in a typical row of data."""
    sample = rows[:: len(rows) // 1000 + 1]
    layouts = Counter(tuple(map(kind_of, row.cells)) for row in reversed(sample))
    typical = max(layouts, key=lambda layout: (Kind.NUMBER in layout, layouts[layout]))
    if Kind.NUMBER not in typical:
        raise InputError("holds too few rows of numbers")
    return {at: kind for at, kind in enumerate(typical) if kind is not Kind.EMPTY}


def _body(rows: list[Row], kinds: dict[int, Kind]) -> list[Row]:
    """From the first row of data to the last. A damaged row at either end stays in, to be reported."""
    lead = next(at for at, kind in kinds.items() if kind is not Kind.TEXT)
    numeric = [at for at, kind in kinds.items() if kind is Kind.NUMBER]

    def is_whole(row: Row) -> bool:
        if TOTAL.fullmatch(row.cells[0]) or not row.cell(lead):
            return False
        return all(kind_of(row.cell(at)) is kind for at, kind in kinds.items() if kind is not Kind.TEXT)

    def is_damaged(row: Row) -> bool:
        if all(map(UNITS.fullmatch, row.cells)):
            return False
        if not row.cell(lead) and all(kind_of(row.cell(at)) is Kind.NUMBER for at in numeric if at != lead):
            # Unless it is the ,0,1 of pandas, this is data without its index.
            return row.cells[1:] != [str(at) for at in range(len(row.cells) - 1)] and len(numeric) > 1
        return kind_of(row.cell(lead)) is kinds[lead] and row.cell(lead) != "-" and not TOTAL.fullmatch(row.cells[0])

    whole = (at for at, row in enumerate(rows) if is_whole(row) and row.cell(lead) != "-")
    first = next(whole, 0)
    last = next((at for at in reversed(range(len(rows))) if is_whole(rows[at])), len(rows) - 1)
    if kinds[min(kinds)] is Kind.TEXT:  # Beside a column of labels, a setting such as "gain,10" looks like data.
        top = enumerate(rows[: min(_LONGEST_PREAMBLE, len(rows) // 2)])
        first = max([first, *(at + 1 for at, row in top if all(kind_of(row.cell(n)) is Kind.TEXT for n in numeric))])
    # Between the header and the data there is no place for a setting.
    if first > 1 and len(kinds) > 1 and all(kind_of(rows[first - 2].cell(at)) is Kind.TEXT for at in kinds):
        cells = [rows[first - 1].cell(at) for at in numeric[1:] or numeric]
        first -= all(kind_of(cell) is Kind.NUMBER and not UNITS.fullmatch(cell) for cell in cells)
    while first > 0 and len(rows[first - 1].cells) + (kinds[lead] is Kind.NUMBER) > 1 and is_damaged(rows[first - 1]):
        first -= 1
    while last + 1 < len(rows) and is_damaged(rows[last + 1]):
        last += 1
    body = rows[first : last + 1]
    return body[1:] if len(body) > 1 and _is_numbered_header(body[0], body[1:], numeric) else body


def _is_numbered_header(row: Row, data: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether the row is the 0,1,2 with which pandas heads unnamed columns of decimals."""
    if not numeric or row.cells != [str(at) for at in range(len(numeric))]:
        return False
    return all("." in later.cell(at) for later in data[:20] for at in numeric)


def _header(above: Sequence[Row], kinds: dict[int, Kind]) -> Row | None:
    """The nearest row above the data that has a name for each column, and is not just their units."""
    needed = [at for at, kind in kinds.items() if kind is Kind.NUMBER]
    needed = needed[1:] if needed[0] == 0 and len(needed) > 1 else needed  # An index often has no name.
    fitting = [row for row in above[-3:] if all(map(row.cell, needed)) and len(row.cells) <= max(kinds) + 2]
    fitting = [row for row in fitting if not row.is_comment or len(row.cells) == max(kinds) + 1]
    named = [row for row in fitting if len(kinds) == 1 or not all(map(UNITS.fullmatch, row.cells))] or fitting
    named = [row for row in named if not row.is_comment] or named
    return named[-1] if named else None


def left_out(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return []
    shown = [f"{row.line} ({' '.join(row.cells)[:30]!r})" for row in rows[:3]]
    more = f" and {len(rows) - 3:,} more, up to line {rows[-1].line}" if len(rows) > 3 else ""
    return [f"not data, so left out: line{'s' * (len(rows) > 1)} {', '.join(shown)}{more}"]
