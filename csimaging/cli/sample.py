"""``csimaging sample``."""

from pathlib import Path
from typing import Annotated

import typer

from csimaging.cli import summary, terminal
from csimaging.errors import InputError


def sample(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scan to fetch. Without it, list.")] = None,
    *,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Also save a copy.")] = None,
) -> None:
    """List the real scans that are on offer, or fetch one.

    Each is downloaded once and checked. sample:NAME is an input of reconstruct and info.
    """
    from csimaging.io import outputs, samples

    if name is None:
        if output is not None:
            raise InputError(f"-o needs the name of a sample: choose from {', '.join(samples.SAMPLES)}")
        for each in samples.SAMPLES.values():
            print(summary.row(each.name, each.description), summary.row("", each.credit), sep="\n")
        print(f"\nTry: csimaging reconstruct {samples.PREFIX}head-t1 --keep 0.3 -o head.png")
        return
    chosen = samples.by_name(name.removeprefix(samples.PREFIX))
    outputs.check_outputs(filter(None, [output]), [chosen.place()])
    with terminal.progress_bar("fetching"):
        path = chosen.fetch()
    if output is not None:
        outputs.write_all({output: lambda stream: stream.write(path.read_bytes())})
    print(summary.row("file", str(output or path)), summary.row("credit", chosen.credit), sep="\n")
