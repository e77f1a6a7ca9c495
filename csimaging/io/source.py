"""An input as the user names it: ``FILE``, or ``FILE:NAME`` for one variable in it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io.limits import describe


class IncompleteError(InputError):
    """A sound file that does not say enough. ``flags`` would supply the rest, with capitals for what is unknown."""

    def __init__(self, message: str, flags: str = "") -> None:
        super().__init__(message)
        self.flags = flags


@dataclass(frozen=True)
class Source:
    """A file, and the variable wanted from it."""

    path: Path
    name: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Source":
        """Split ``FILE:NAME``. A file whose own name has a colon wins."""
        file, colon, name = text.rpartition(":")
        if colon and not os.path.lexists(text) and Path(file).suffix:
            return cls(Path(file), name or None)
        return cls(Path(text))

    def __str__(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}:{self.name}"

    def choose(self, variables: Mapping[str, Shape]) -> str:
        """The variable to read among the file's numeric ones: the one named, or else the only array."""
        listing = ", ".join(f"{name} ({describe(shape)})" for name, shape in variables.items()) or "none"
        if self.name is not None:
            if self.name not in variables:
                raise InputError(f"{self.path}: no numeric variable named {self.name!r}; it has {listing}")
            return self.name
        arrays = [name for name, shape in variables.items() if 0 not in shape and max(shape, default=1) > 1]
        if not arrays:
            raise InputError(f"{self.path}: holds no numeric array")
        if len(arrays) > 1:
            raise InputError(f"{self.path}: holds several arrays; pick one with {self.path}:NAME from {listing}")
        return arrays[0]

    def refuse_name(self) -> None:
        """For the formats that hold a single, unnamed array."""
        if self.name is not None:
            raise InputError(f"{self.path}: has no named variables; leave out ':{self.name}'")


@contextmanager
def decoding(source: Source, format_name: str) -> Iterator[None]:
    """Turn whatever a decoder raises on a damaged file into one line that names the file."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{source}: does not fit in the free memory") from None
    except Exception as error:  # Decoders document no closed set of exceptions.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{source}: truncated or damaged {format_name} file ({cause})") from error


@contextmanager
def error_context(source: object) -> Iterator[None]:
    """Put a file's name on the complaints of code that only sees its array."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
