"""``csimaging sweep``."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import typer

from csimaging.cli import options, summary, terminal
from csimaging.cli.options import PARTLY_FAILED, SolveOptions, with_flag_groups
from csimaging.errors import InputError
from csimaging.instruments.options import parse_shape
from csimaging.instruments.registry import NAMES

_LINES_SHOWN = 40


def _list_flag(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=f"{metavar},...", help=meaning)


@with_flag_groups
def sweep(
    images: Annotated[list[str], typer.Argument(metavar="IMAGE...", help="Pictures, arrays, or phantoms' names.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.csv", help="The table, a row for each case.")],
    sensing: Annotated[list[str] | None, _list_flag("NAME", f"{NAMES}. The default is fourier.")] = None,
    mask_kind: Annotated[list[str] | None, _list_flag("KIND", f"{', '.join(options.MaskKind)}.")] = None,
    ratio: Annotated[list[str] | None, _list_flag("R", "Measurements per pixel. The default is 0.25.")] = None,
    sigma: Annotated[list[str] | None, _list_flag("S", "Noise added to each measurement. The default is 0.")] = None,
    seed: Annotated[list[str] | None, _list_flag("N", "Seeds, or ranges such as 0:10. The default is 0.")] = None,
    shape: Annotated[
        str | None, typer.Option(metavar="HxW", help="Resize the images. Phantoms default to 64x64.")
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Save the error curves: .png, .pdf or .svg.")
    ] = None,
    phase_diagram: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Save the share of cases that reach --success.")
    ] = None,
    success: Annotated[float, typer.Option(metavar="DB", help="The PSNR that counts as recovered.")] = 40.0,
    method: Annotated[
        list[str] | None, _list_flag("M", "auto (the default), ds, gauss-ds, lasso, gauss-lasso or linear.")
    ] = None,
    predict_error: Annotated[
        bool, typer.Option("--predict-error", help="Also record the MSE and PSNR that are predicted without the truth.")
    ] = False,
    solve: SolveOptions,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate and reconstruct every combination of images, instruments, ratios, noise, methods and seeds.

    Lists are separated by commas. Run the same command again to resume it.
    """
    from csimaging.experiments import sweep_grid, sweep_plots, sweep_result, sweeps
    from csimaging.io import outputs
    from csimaging.io.formats.registry import files_of
    from csimaging.workflow.parallel.pool import Pool

    pool = Pool(workers, scheduler)
    grid = sweep_grid.make_grid(
        images,
        operators=sweep_grid.operator_names(_words(sensing) or ["fourier"], _words(mask_kind)),
        ratios=_numbers("--ratio", _words(ratio)) or 0.25,
        sigmas=_numbers("--sigma", _words(sigma)) or 0.0,
        methods=_words(method) or "auto",
        seeds=chain.from_iterable(map(_seeds, _words(seed) or ["0"])),
        shape=parse_shape(shape),
        options=solve.keywords() | {"error_map": predict_error},
    )
    sweep_plots.check_success(success)
    if figure is not None:
        outputs.check_suffix(figure, outputs.FIGURE_SUFFIXES, "--figure")
        sweep_plots.curve_layout(grid.axes)
    if phase_diagram is not None:
        outputs.check_suffix(phase_diagram, outputs.FIGURE_SUFFIXES, "--phase-diagram")
        sweep_plots.phase_layout(grid.axes)
    outputs.check_outputs(filter(None, [output, figure, phase_diagram]), files_of(images))

    with terminal.progress_bar("starting") as progress:
        result, resumed = sweeps.run(grid, output, pool, progress)
        progress("drawing", 1)
        drawings = [(figure, partial(result.plot)), (phase_diagram, partial(result.phase_diagram, success=success))]
        outputs.write_all(
            {path: partial(draw().savefig, format=path.suffix[1:].lower()) for path, draw in drawings if path}
        )
    lines = [summary.row("resumed", f"{resumed:,} of {len(result):,} cases were done already")] if resumed else []
    lines += sweep_result.as_text(result, _LINES_SHOWN)
    print(*lines, summary.of_files(filter(None, [output, figure, phase_diagram])), sep="\n")
    if result.failures:
        raise typer.Exit(PARTLY_FAILED)


def _words(lists: list[str] | None) -> list[str]:
    return [word.strip() for text in lists or [] for word in text.split(",")]


def _numbers(flag: str, words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        raise InputError(f"{flag} takes numbers such as 0.1,0.2, not {','.join(words)!r}") from None


def _seeds(word: str) -> Iterable[int]:
    if match := re.fullmatch(r"(\d{1,18})(?::(\d{1,18}))?", word):
        start = int(match[1])
        if seeds := range(start, int(match[2]) if match[2] else start + 1):
            return seeds
    raise InputError(f"--seed takes whole numbers, or ranges such as 0:10, not {word!r}")
