"""Numbers, dates and times, as people and their spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from enum import Enum

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError

# A cell's line in the file, and its text.
Cell = tuple[int, str]


class Kind(Enum):
    EMPTY = 0
    NUMBER = 1
    TIME = 2
    TEXT = 3


def _spelling(decimal: str, grouping: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' _]\d{{3}})+|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}})"
    return rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][+-]?\d+)?"


_SPELLINGS = {".": re.compile(_spelling(".", ",")), ",": re.compile(_spelling(",", "."))}
_PLAIN = re.compile(r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]\d+)?", re.ASCII)
UNIT = re.compile(r"[fpnuµμmkM]?(?:V|A|W|s|Hz|lx)|%|counts?|cps|ADU")
_WITH_UNIT = re.compile(rf"(.*\d) ?({UNIT.pattern})")
# What instruments and spreadsheets write where a number failed.
_FAILED = re.compile(r"[+-]?(?:nan|inf|infinity|∞)|n/?a|null|none|#[a-z/0]+[!?]|#n/?[av]|##+|ovld|overload|-", re.I)
_CLOCK = r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
_DATE = r"\d{1,4}([-/.])(?:\d\d?|[^\W\d]{3,9})[-/.]\d{1,4}|\d\d?\.? [^\W\d]{3,9}\.? \d{4}|[^\W\d]{3,9} \d\d?, \d{4}"
_TIME = re.compile(rf"(?:(?:{_DATE})(?:,? +|T|_|$))?(?:{_CLOCK}(?: ?[AP]M)?(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?)?", re.I)
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"} | dict.fromkeys("\xa0\u202f\u2009", " "))


def kind_of(text: str) -> Kind:
    """What a cell holds. A failed reading, such as NaN, counts as a number so that it is never taken for a title."""
    if not text:
        return Kind.EMPTY
    if _PLAIN.fullmatch(text) or _FAILED.fullmatch(text):
        return Kind.NUMBER
    numeral = _split_unit(text)[0]
    if any(spelling.fullmatch(numeral) for spelling in _SPELLINGS.values()):
        return Kind.NUMBER
    return Kind.TIME if _TIME.fullmatch(text.translate(_PLAIN_SIGNS)) else Kind.TEXT


def numbers(columns: Sequence[Sequence[Cell]], *, usual_mark: str | None) -> list[Array]:
    """Each column's values. ``usual_mark`` is the decimal mark that the file's separator suggests."""
    numerals = [_without_unit(column) for column in columns]
    marks = [_decimal_mark(column) for column in numerals]
    shown = set(filter(None, marks))
    usual = shown.pop() if len(shown) == 1 else usual_mark
    return [_values(column, mark or _likely_mark(column, usual)) for column, mark in zip(numerals, marks, strict=True)]


def seconds(texts: Sequence[str]) -> Array | None:
    """Clock times or ISO dates as seconds after the first. None for dates whose order of day and month is unsaid."""
    clocks = [match for text in texts if (match := re.fullmatch(_CLOCK, text))]
    if len(clocks) == len(texts):
        times = np.array([3600 * int(at[1] or 0) + 60 * int(at[2]) + float(at[3].replace(",", ".")) for at in clocks])
        return np.unwrap(times - times[0], period=24 * 3600)
    with suppress(ValueError, TypeError):
        moments = [datetime.fromisoformat(text.replace("/", "-")) for text in texts]
        return np.array([(moment - moments[0]).total_seconds() for moment in moments])
    return None


def _split_unit(text: str) -> tuple[str, str]:
    text = unicodedata.normalize("NFKC", text) if re.search("[\uff01-\uff5e]", text) else text
    text = text.translate(_PLAIN_SIGNS).removeprefix("'")
    if text.endswith("-"):
        text = f"-{text[:-1]}"
    if text.startswith("(") and text.endswith(")"):  # A spreadsheet's accounting style.
        text = f"-{text[1:-1]}"
    match = _WITH_UNIT.fullmatch(text)
    return (match[1], match[2]) if match else (text, "")


def _without_unit(column: Sequence[Cell]) -> Sequence[Cell]:
    if all(_PLAIN.fullmatch(text) for _, text in column):
        return column
    numerals, first_unit = [], _split_unit(column[0][1])[1]
    for line, text in column:
        numeral, unit = _split_unit(text)
        if not any(spelling.fullmatch(numeral) for spelling in _SPELLINGS.values()):
            raise not_a_number(line, text)
        if unit != first_unit:
            raise InputError(f"line {line}: {text!r} is not in the unit of {column[0][1]!r}; save all in one unit")
        numerals.append((line, numeral))
    return numerals


def not_a_number(line: int, text: str) -> InputError:
    """The complaint about a cell among the data. Dropping its row would shift every later reading."""
    found = f"{text[:40]!r} is not a finite number" if text else "a value is missing"
    return InputError(f"line {line}: {found}; put the value there, or start the line with # if it holds no data")


def _decimal_mark(column: Sequence[Cell]) -> str | None:
    """The mark that some value proves to be the decimal one, as 0,5 does and 1,234 does not."""
    misfits = {
        mark: next((cell for cell in column if not spelling.fullmatch(cell[1])), None)
        for mark, spelling in _SPELLINGS.items()
    }
    if misfits["."] and misfits[","]:
        (line, text), (later, other) = sorted([misfits["."], misfits[","]])
        raise InputError(f"line {later}: {other!r} has another decimal mark than {text!r} on line {line}; use one")
    return "," if misfits["."] else "." if misfits[","] else None


def _likely_mark(column: Sequence[Cell], usual: str | None) -> str:
    """The decimal mark of a column whose every mark has three digits after it."""
    marked = [cell for cell in column if "," in cell[1] or "." in cell[1]]
    if not marked:
        return "."
    line, text = marked[0]
    mark, other = (",", ".") if "," in text else (".", ",")
    bare = [cell[1] for cell in column if "," not in cell[1] and "." not in cell[1]]
    # Decimals are either padded, and then none is bare, or trimmed, and then none ends in 0.
    if any(value.strip("+-0") for value in bare):
        if any(len(value.lstrip("+-")) > 3 for value in bare):
            return mark
        if usual == other or any(cell[1].endswith("0") for cell in marked):
            return other
    elif usual is not None and mark == ",":
        return usual
    elif mark == "." and usual != ",":
        return mark
    if mark == "." == usual:
        return mark
    fix = "save without thousands marks, or with one more decimal place"
    raise InputError(f"line {line}: {text!r} may be {text.replace(mark, '')} or {text.replace(',', '.')}; {fix}")


def _values(column: Sequence[Cell], mark: str) -> Array:
    plain = str.maketrans(dict.fromkeys(".,' _", "") | {mark: ".", "d": "e", "D": "e"})
    values = np.array(list(map(float, "\n".join(text for _, text in column).translate(plain).split("\n"))))
    if not np.isfinite(values).all():
        raise not_a_number(*column[int(np.argmin(np.isfinite(values)))])
    return values
