"""``csimaging spectrum`` and ``csimaging split``."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from csimaging.cli import options, summary, terminal
from csimaging.cli.options import SolveOptions, with_flag_groups

if TYPE_CHECKING:
    from csimaging.signals.result import SignalFit


@dataclass(frozen=True)
class SignalOptions:
    """The flags that both commands take."""

    column: Annotated[
        str | None, typer.Option(metavar="C", help="The signal's column: a name, or a number from 0.")
    ] = None
    times: Annotated[str | None, typer.Option(metavar="C", help="The column of times.")] = None
    imaginary: Annotated[str | None, typer.Option(metavar="C", help="The column of imaginary parts.")] = None
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Grid points a second. Times are then in seconds, not steps.")
    ] = None
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", metavar="OUT", help="The signal: .csv or .npy. May be repeated."),
    ] = None
    report: options.Report = None
    figure: options.Figure = None
    truth: Annotated[str | None, typer.Option(metavar="FILE", help="The true signal, for scores only.")] = None
    sigma: Annotated[
        float | None,
        typer.Option(metavar="S", callback=options.check_sigma, help="Noise in each sample. Estimated by default."),
    ] = None
    lam: Annotated[
        str | None,
        typer.Option(metavar="L", help="Constraint width in noise levels: a number, monte-carlo, universal or cv."),
    ] = None
    method: Annotated[
        str | None, typer.Option(metavar="M", help="auto (the default), ds, gauss-ds, lasso or gauss-lasso.")
    ] = None
    tol: Annotated[float | None, typer.Option(metavar="T", help="Gap and violation at which the solve stops.")] = None
    max_iter: Annotated[int | None, typer.Option(metavar="N", help="Most iterations of the solve.")] = None
    seed: options.Seed = 0


_File = Annotated[str, typer.Argument(metavar="FILE", help="CSV, text, .npy or .mat. NaN and empty cells are gaps.")]


@with_flag_groups
def spectrum(
    file: _File,
    *,
    length: Annotated[
        int | None, typer.Option(metavar="P", help="Points in the full signal. By default it ends at the last sample.")
    ] = None,
    start: Annotated[float, typer.Option(metavar="T", help="The time of the full signal's first point.")] = 0.0,
    flags: SignalOptions,
) -> None:
    """Recover a 1-D signal and its sparse spectrum from a few samples."""
    from csimaging.workflow.signal_job import SignalJob

    _run(SignalJob.spectrum, file, flags, ["spectrum"], length=length, start=start)


@with_flag_groups
def split(file: _File, *, flags: SignalOptions) -> None:
    """Split a 1-D signal into spikes and sinusoids, and fill its gaps."""
    from csimaging.workflow.signal_job import SignalJob

    _run(SignalJob.split, file, flags, ["spikes", "sinusoids"])


def _run(recover: Callable[..., "SignalFit"], file: str, flags: SignalOptions, extras: list[str], **grid: Any) -> None:
    from csimaging.workflow.signal_job import SignalJob

    job = SignalJob(
        file,
        truth=flags.truth,
        signals=flags.output or [],
        extras=extras,
        report=flags.report,
        figure=flags.figure,
        column=flags.column,
        times=flags.times,
        imaginary=flags.imaginary,
    )
    solve = SolveOptions(lam=flags.lam, method=flags.method, tol=flags.tol, max_iter=flags.max_iter).keywords()
    with terminal.progress_bar("starting") as progress:
        result = recover(job, **grid, **solve, rate=flags.rate, sigma=flags.sigma, seed=flags.seed, progress=progress)
        progress("saving", 1)
        saved = job.save(result, terminal.stop_if_interrupted)
    print(*summary.of_signal(result, job.truth, file, saved, is_sigma_given=flags.sigma is not None), sep="\n")
