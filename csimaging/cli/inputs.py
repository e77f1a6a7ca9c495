"""The flags that say how to read a scan, which ``reconstruct`` and ``info`` share."""

from dataclasses import dataclass
from typing import Annotated, TypeVar

import typer

from csimaging.instruments.options import flag_of
from csimaging.instruments.registry import OPTIONS, Given, parse_options

_Class = TypeVar("_Class", bound=type)

MEASURED_HELP = (
    "A scanner's raw file, centred k-space, readings, a scan.npz, or sample:NAME. FILE:NAME picks a variable."
)
Measured = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help=MEASURED_HELP,
    ),
]


def _with_a_field_for_each_option(group: _Class) -> _Class:
    group.__annotations__ = {
        name: Annotated[option.flag_type | None, typer.Option(flag_of(name), metavar=option.metavar, help=option.help)]
        for name, option in OPTIONS.items()
    }
    for name in OPTIONS:
        setattr(group, name, None)
    return group


@dataclass(frozen=True)
@_with_a_field_for_each_option
class ReadOptions:
    """What a file may leave unsaid: the options that the instruments declare, as they were typed."""

    def parsed(self) -> Given:
        """Those that were given."""
        return parse_options(vars(self), flag_of)
