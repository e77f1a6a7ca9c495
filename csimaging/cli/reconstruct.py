"""``csimaging reconstruct``."""

from typing import Annotated, Any

import typer

from csimaging.cli import options, summary, terminal
from csimaging.cli.inputs import MEASURED_HELP, ReadOptions
from csimaging.cli.options import PARTLY_FAILED, SolveOptions, check_ratio, check_sigma, with_flag_groups


@with_flag_groups
def reconstruct(
    measured: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help=MEASURED_HELP,
        ),
    ],
    *,
    output: options.Outputs,
    reading: ReadOptions,
    slices: Annotated[
        str | None, typer.Option(metavar="LIST", help="Only these slices, counted from 0, such as 3 or 0,4:8.")
    ] = None,
    joint: Annotated[
        str,
        typer.Option(
            metavar="auto|none|AXES", help="The axes whose pictures are solved together, such as frame or echo,slice."
        ),
    ] = "auto",
    keep: Annotated[
        float | None,
        typer.Option(
            metavar="RATIO",
            callback=check_ratio,
            help="Use this share of a full scan or of the readings, and score against the whole.",
        ),
    ] = None,
    mask_kind: options.MaskKindFlag = None,
    truth: Annotated[str | None, typer.Option(metavar="F", help="An image or phantom to score against.")] = None,
    report: options.Report = None,
    figure: options.Figure = None,
    error_map: options.ErrorMaps = None,
    keep_dims: Annotated[
        bool, typer.Option("--keep-dims", help="Write a .cfl on the dimensions that the BART input has.")
    ] = False,
    seed: options.Seed = 0,
    sigma: Annotated[
        float | None,
        typer.Option(metavar="S", callback=check_sigma, help="Noise level. Without it, the file's or an estimate."),
    ] = None,
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Do not mend damage, or correct pairs, drift or gradient delays."),
    ] = False,
    solve: SolveOptions,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rebuild a picture, or each picture of a series, from its measurements.

    With several inputs, {name} in a file's name stands for each input's, as in -o 'out/{name}.npy'.
    """
    from csimaging.cli.solving import solve_and_save
    from csimaging.io import samples
    from csimaging.workflow.batch import Batch, is_batch
    from csimaging.workflow.destinations import Destinations
    from csimaging.workflow.parallel.pool import Pool
    from csimaging.workflow.reading import Request

    given, kind = reading.parsed(), mask_kind and mask_kind.value
    requests = [Request(path, given, truth, slices, keep, kind, seed, raw, sigma, joint) for path in measured]
    pool, destinations = Pool(workers, scheduler), Destinations(output, report, figure, keep_dims, error_map or ())
    keywords: dict[str, Any] = solve.keywords() | destinations.keywords() | {"seed": seed, "raw": raw}
    if not is_batch(requests, destinations):
        inputs = requests[0].inputs()
        destinations.check(inputs)
        solve_and_save(requests[0].read(), destinations, inputs, pool, joint=joint, **keywords)
        return

    def complain(cause: str) -> None:
        terminal.complain(f"error: {cause}")

    batch = Batch(requests, destinations, checkpoint=terminal.stop_if_interrupted, complain=complain, **keywords)
    with terminal.progress_bar("starting") as progress:
        records = batch.run(pool, progress)
    failed = sum(record["error"] is not None for record in records)
    lines = [
        *map(summary.of_batch_file, records),
        summary.row("files", f"{len(records) - failed} done, {failed} failed"),
        *(summary.row("note", sample.note) for sample in filter(None, map(samples.named_by, measured))),
    ]
    print(*lines, *([summary.of_files([batch.overview])] if batch.overview else []), sep="\n")
    if failed:
        raise typer.Exit(PARTLY_FAILED)
