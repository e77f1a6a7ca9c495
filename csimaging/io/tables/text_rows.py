"""From the bytes of a text file to rows of cells: its encoding, comments, separator and quoting."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from csimaging.errors import InputError
from csimaging.io.tables.numerals import Kind, kind_of

# UTF-32's mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ONE_COLUMN = "\0"
# On a tie the earlier wins.
_SEPARATORS = ("\t", ";", "|", _ONE_COLUMN, ",", " ")
_COMMENT = re.compile(r"\s*(?:#|%|//)+")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_SAMPLE = 200
_MOST_LINES_IN_A_CELL = 4


@dataclass(frozen=True, slots=True)
class Row:
    """A line's cells, trimmed, without the empty ones at its end."""

    line: int
    cells: list[str]
    is_comment: bool = False

    def cell(self, column: int) -> str:
        """The text in a column, empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


def decode(data: bytes) -> str | None:
    """The text, or None if the bytes are none. Digits are the same in every code page, so only names can suffer."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:512:2].count(0), data[1:512:2].count(0)
    if encoding is None and max(even, odd) > len(data[:512]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(data)
    except UnicodeDecodeError:
        if encoding is not None:
            return None
        text = data.decode("cp1252", "replace")
    return None if re.search(r"[\x00-\x08\x0e-\x19]", text) else _INVISIBLE.sub("", text)


def split(text: str, *, has_columns: bool = False) -> tuple[list[Row], str | None]:
    """The rows that are not blank, and the decimal mark that usually goes with their separator.

    ``has_columns`` rules out that each line is one number, such as ``1,5``.
    """
    lines = re.split(r"\r*\n|\r", text)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].rstrip(" ") or "", re.I):
        lines[0], separator = "", declared[1]
    else:
        separator = _separator(lines, has_columns)
    usual = {";": ",", _ONE_COLUMN: None, "\t": None, "|": None}.get(separator, ".")
    return [row for row in _rows(lines, separator) if row.cells], usual


def _is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line)) and kind_of(re.split(r"[,;\t]", line.strip())[0]) is not Kind.NUMBER


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    comments = {number: line for number, line in enumerate(lines, 1) if _is_comment(line)}
    data = ("\n" if number in comments else f"{_uncommented(line)}\n" for number, line in enumerate(lines, 1))
    reader, number = csv.reader(data, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num - number >= _MOST_LINES_IN_A_CELL:
                raise csv.Error
            if number in comments:
                # A lone # heads a column of row numbers.
                words = re.sub(r"^\s*(?:#|%|//)+(?![,;\t])", "", comments[number]).strip()
                yield Row(number, _cells(words, separator) or ["#"], is_comment=True)
            else:
                yield Row(number, _trimmed(cells))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {number}: a quote is never closed, or a cell is too long; mend that line") from None


def _uncommented(line: str) -> str:
    has_remark = ("# " in line or "// " in line) and '"' not in line
    return re.sub(r"(?<=\d)\s+(?:#|//) .*", "", line) if has_remark else line


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    cells = [cell[2:-1] if cell[:2] == '="' else cell[1:-1] if cell[:1] == "'" == cell[-1:] else cell for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return [line]


def _separator(lines: list[str], has_columns: bool) -> str:
    """The separator that turns most of a typical line into numbers."""
    lines = [_uncommented(line) for line in lines if line.strip() and not _is_comment(line)]
    numeric = [line for line in lines if re.search(r"\d", line)] or [""]
    sample = [line[:2000] for line in numeric[:: len(numeric) // _SAMPLE + 1]]

    def shares(separator: str) -> list[float]:
        rows = [[kind_of(cell) for cell in _cells(line, separator) if cell] for line in sample]
        return [1 - kinds.count(Kind.TEXT) / len(kinds) if kinds else 0 for kinds in rows]

    present = [mark for mark in _SEPARATORS if mark == _ONE_COLUMN or 2 * sum(mark in s for s in sample) >= len(sample)]
    scores = {mark: shares(mark) for mark in present}
    best = max(present, key=lambda mark: (median(scores[mark]), sum(share == 1 for share in scores[mark])))
    for mark in (",", " "):
        may_part = best == _ONE_COLUMN and mark in present and median(scores[mark]) == 1
        if may_part and (has_columns or _parts_columns(lines, mark)):
            return mark
    return best


def _parts_columns(lines: list[str], mark: str) -> bool:
    """Whether the mark in lines such as ``12,345`` parts two columns, or lies within one number."""
    is_data = [kind_of((_cells(line, _ONE_COLUMN) or [""])[0]) is Kind.NUMBER for line in lines]
    rows = [_cells(line, mark) for line, wanted in zip(lines, is_data, strict=True) if wanted]
    if len({len(row) for row in rows}) != 1 or len(rows[0]) == 1:
        return False
    if any(re.match(r"0\d", cell) for row in rows for cell in row[1:]) or {row[0] for row in rows} <= {"0", "-0"}:
        return False
    if all(row[0].isdecimal() and int(row[0]) == int(rows[0][0]) + step for step, row in enumerate(rows)):
        return True
    first = is_data.index(True)
    if first and mark == ",":
        return len(_cells(lines[first - 1], mark)) == len(rows[0])
    if mark == " ":
        return True
    # Within numbers that spread over many thousands or units, a tenth of the groups would start with 0.
    if len(rows) >= 100 and len({row[0] for row in rows}) > 3:
        return True
    raise InputError(
        f"{lines[first].strip()!r}, the first line of data, may be one number or {len(rows[0])} columns; "
        "add a first line sep=; for a decimal comma, or sep=, for columns"
    )
