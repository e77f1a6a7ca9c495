"""``csimaging patterns``."""

import re
import shlex
from enum import StrEnum
from math import prod
from pathlib import Path
from typing import Annotated

import typer

from csimaging.cli import options, terminal
from csimaging.errors import InputError
from csimaging.instruments.options import parse_shape


class Family(StrEnum):
    BERNOULLI = "bernoulli"
    HADAMARD = "hadamard"
    FOURIER = "fourier"


_OUTPUT_HELP = "A new folder for PNGs, a .npy stack, or a .json for the manifest alone."
_ORDER_HELP = "For hadamard: coarse-first (the default), natural, sequency, cake-cutting or scrambled."
_PAIRS_HELP = "Follow each pattern with its complement, which doubles the frames. The default for fourier only."


def patterns(
    family: Annotated[Family, typer.Argument(metavar="FAMILY", help="bernoulli, hadamard or fourier.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)],
    shape: Annotated[str, typer.Option(metavar="HxW", help="Rows and columns of the picture.")] = "64x64",
    order: Annotated[str | None, typer.Option(metavar="O", help=_ORDER_HELP)] = None,
    ratio: Annotated[
        float | None,
        typer.Option(metavar="R", callback=options.check_ratio, help="Patterns per pixel. The default is a full set."),
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="Patterns, in place of --ratio.")] = None,
    pairs: Annotated[bool | None, typer.Option(help=_PAIRS_HELP)] = None,
    projector: Annotated[
        str | None, typer.Option(metavar="WxH", help="Enlarge and centre for this screen, width first: 1920x1080.")
    ] = None,
    seed: options.Seed = 0,
) -> None:
    """Write the patterns for a single-pixel camera to display."""
    from dataclasses import replace

    from csimaging.instruments.camera.patterns import writing
    from csimaging.instruments.camera.patterns.pattern_set import PatternSet
    from csimaging.io.limits import describe
    from csimaging.operators._checks import share_of

    size, screen = parse_shape(shape), _parse_screen(projector)
    assert size is not None
    if ratio is not None and count is not None:
        raise InputError("give --ratio or --count, not both")
    if family == Family.HADAMARD:
        order = order or "coarse-first"
    elif order is not None:
        raise InputError(f"--order applies to hadamard patterns, not to {family.value}")
    if ratio is not None:
        count = share_of(prod(size), ratio)
    pattern_set = PatternSet(
        family.value, size, count, order, seed, family == Family.FOURIER if pairs is None else pairs
    )
    writing.check_size(output, pattern_set)
    count = count or replace(pattern_set, pairs=False).operator().shape[0]
    pattern_set = replace(pattern_set, count=count)
    with terminal.progress_bar("writing") as progress:
        manifest = writing.write(output, pattern_set, screen, progress)
    kind = f"{order} {family.value}" if order else family.value
    complements = f", each followed by its complement: {2 * count:,} frames" if pattern_set.pairs else ""
    print(f"{count:,} {kind} patterns of {describe(size)}{complements}")
    if screen is not None:
        scale, top, left = writing.placement(size, screen)
        print(f"enlarged {scale} times, from row {top} and column {left} of the {describe(screen[::-1])} screen")
    print(f"wrote {output}; take one reading a frame, in order, then run")
    print(f"  csimaging reconstruct readings.csv --patterns {shlex.quote(str(manifest))} -o picture.png")


def _parse_screen(text: str | None) -> tuple[int, int] | None:
    """Rows and columns, from a resolution as projectors state it."""
    from csimaging.io.limits import check_picture_size

    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,18})\s*[xX×,]\s*(\d{1,18})", text.strip())
    if not match:
        raise InputError(f"--projector must be width x height, such as 1920x1080, not {text!r}")
    screen = int(match[2]), int(match[1])
    check_picture_size("--projector", screen)
    return screen
