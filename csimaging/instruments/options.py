"""How an instrument declares a reading option. ``--help`` imports this, so whatever needs NumPy is imported late."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from csimaging.errors import InputError

if TYPE_CHECKING:
    from csimaging.io.source import Source

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Option:
    """A flag of ``reconstruct`` and ``info``, and the keyword of ``cs.read`` with the same name.

    It is the ``Annotated`` note of a field of a ``Hints`` class, whose default is None.
    """

    metavar: str
    # For ``--help``, and for the docstring of ``cs.read``.
    help: str
    doc: str
    # What the command line makes of its text: str, int or float.
    flag_type: type = str
    # The keyword's annotation, if not that type or, for a file, a path.
    keyword_type: Any = None
    # From the option's name, for messages, and the value of either type, to the value in the hints.
    parse: Callable[[str, Any], Any] | None = None
    # Whether it may name a file. The hints then hold a Source, {name} works in it, and no output may replace it.
    is_file: bool = False
    # All that such a Source consists of, if more than a file or the files in a folder.
    files: Callable[["Source"], list[Path]] | None = None
    # A regular expression for what people call such a variable, by which ``info`` finds it beside the measurements.
    variable: str | None = None
    # Whether giving it selects the instrument, as ``--sensing`` does.
    implies: bool = False
    # Whether it says how a bare array is laid out, which is known of a sample.
    is_layout: bool = False
    # Whether it holds for a scan.npz too. ``Instrument.completed`` then applies it.
    for_any_file: bool = False

    @property
    def annotation(self) -> Any:
        """That of the keyword."""
        return (self.keyword_type or (File if self.is_file else self.flag_type)) | None

    def parsed(self, name: str, value: Any) -> Any:
        """The value that the hints hold."""
        from csimaging.io.source import Source

        if self.parse is not None:
            return self.parse(name, value)
        return Source.parse(os.fspath(value)) if self.is_file else value


def options_of(hints: Any) -> dict[str, Option]:
    """The options of a ``Hints`` class, by name, with those that it inherits."""
    return {each.name: note for each in fields(hints) for note in get_args(each.type) if isinstance(note, Option)}


def flag_of(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def one_of(*choices: object) -> Callable[[str, Any], Any]:
    """A ``parse`` that allows only these values."""

    def parse(name: str, value: Any) -> Any:
        if value not in choices:
            raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
        return value

    return parse


def parse_shape(text: str | None, *, or_volume: bool = False) -> tuple[int, ...] | None:
    """``HxW``, or one number for a square; with ``or_volume``, also ``DxHxW``."""
    from csimaging.io.limits import check_picture_size

    if text is None:
        return None
    words = re.split(r"\s*[xX×,]\s*", text.strip())
    fits = len(words) <= 2 + or_volume and all(re.fullmatch(r"\d{1,18}", word) for word in words)
    shape = tuple(map(int, words * 2 if len(words) == 1 else words)) if fits else (0, 0)
    if min(shape) < 2:
        raise InputError(f"--shape must be rows x columns, each at least 2, such as 64x48, not {text!r}")
    check_picture_size("--shape", shape)
    return shape
