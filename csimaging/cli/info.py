"""``csimaging info``."""

import shlex
from typing import TYPE_CHECKING

from csimaging.cli import summary, terminal
from csimaging.cli.inputs import Measured, ReadOptions
from csimaging.cli.options import with_flag_groups

if TYPE_CHECKING:
    from csimaging.workflow.describing import Description


@with_flag_groups
def info(measured: Measured, *, reading: ReadOptions) -> None:
    """Say what a file holds, and the command that would reconstruct it."""
    from csimaging.io.source import Source
    from csimaging.workflow.describing import describe_file

    with terminal.progress_bar("reading"):
        found = describe_file(Source.parse(measured), reading.parsed())
    print(*(summary.row(*fact) for fact in [*found.facts, ("command", _command(found, reading))]), sep="\n")


def _command(found: "Description", reading: ReadOptions) -> str:
    source = found.source
    name = shlex.quote(f"./{source}" if str(source).startswith("-") else str(source))
    if found.is_image:
        return f"csimaging demo {name}"
    # The picture must not take the name of an input.
    output = "picture.npy" if source.path.name == "image.npy" else "image.npy"
    flags = summary.as_flags(vars(reading) | found.companions)
    return " ".join(filter(None, ["csimaging reconstruct", name, flags, found.missing, f"-o {output}"]))
