"""Tables with gaps: NaN, empty cells and blank lines among the data, which `text_table` refuses or skips."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from csimaging.io.tables import text_rows, text_table
from csimaging.io.tables.numerals import Kind, kind_of
from csimaging.io.tables.table import Table

# Stands in for a gap while the text is parsed. It has no decimal mark, so it suits every locale.
_FILLER = "9e299"
GAP = re.compile(r"""(?<![^\s,;|"'])(?:[+-]?nan|#?n/a|na|null|none)(?![^\s,;|"'])|^""(?=\r*$)""", re.I | re.M)


def parse(text: str) -> Table:
    """The table in a text, with NaN for each gap."""
    filled = _fill_empty_cells(GAP.sub(_FILLER, text))
    if _FILLER not in filled:
        return text_table.parse(text)
    table = text_table.parse(filled)
    return replace(table, values=np.where(table.values == float(_FILLER), np.nan, table.values))


def _fill_empty_cells(text: str) -> str:
    """The text with the filler wherever a row of data lacks a number. Every line keeps its place."""
    lines, everything = re.split(r"\r*\n|\r", text), text_rows.split(text)[0]
    rows = [row for row in everything if not row.is_comment]
    layouts = [tuple(map(kind_of, row.cells)) for row in rows]
    counts = Counter(layouts)
    full = max(counts, key=lambda kinds: (counts[kinds] > 3, kinds.count(Kind.NUMBER), counts[kinds]), default=())
    if Kind.NUMBER not in full:
        return text
    whole = [row for row, layout in zip(rows, layouts, strict=True) if layout == full]
    lead = next(at for at, kind in enumerate(full) if kind in (Kind.NUMBER, Kind.TIME))
    gappy = [
        row
        for row, layout in zip(rows, layouts, strict=True)
        if layout != full
        and len(layout) <= len(full)
        and all(kind in (wanted, Kind.EMPTY) for kind, wanted in zip(layout, full, strict=False))
        and (row.cell(lead) or whole[0].line < row.line < whole[-1].line)
    ]
    # A file with a blank line after every row is only double-spaced.
    if set(full) <= {Kind.NUMBER, Kind.EMPTY} and 1 in np.diff([row.line for row in whole]):
        blank = set(range(whole[0].line, whole[-1].line)) - {row.line for row in everything}
        gappy += [text_rows.Row(line, []) for line in blank]
    example = lines[whole[0].line - 1]
    separator = next((mark for mark in "\t;|," if example.count(mark) >= len(full) - 1), " ")
    for row in gappy:
        cells = [row.cell(at) or (_FILLER if kind is Kind.NUMBER else "") for at, kind in enumerate(full)]
        line = io.StringIO()
        csv.writer(line, delimiter=separator, lineterminator="").writerow(cells)
        lines[row.line - 1] = line.getvalue()
    return "\n".join(lines)
