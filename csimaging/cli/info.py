"""``csimaging info``."""

from csimaging.cli.inputs import Measured, ReadOptions
from csimaging.cli.options import with_flag_groups


@with_flag_groups
def info(measured: Measured, *, reading: ReadOptions) -> None:
    """Say what a file holds, and the command that would reconstruct it."""
    from csimaging.cli import describing, terminal
    from csimaging.io.source import Source

    with terminal.progress_bar("reading"):
        lines = describing.describe_file(Source.parse(measured), reading)
    print(*lines, sep="\n")
