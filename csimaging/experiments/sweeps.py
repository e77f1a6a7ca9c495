"""Sweeps: every combination of images, operators, ratios, noise, methods and seeds."""

import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from csimaging._typing import Progress
from csimaging.experiments import sweep_journal
from csimaging.experiments.sweep_cases import Factory, failure, run_case
from csimaging.experiments.sweep_grid import Grid, make_grid
from csimaging.experiments.sweep_result import Sweep
from csimaging.io import outputs
from csimaging.io.tables import csv_rows
from csimaging.operators._checks import Size
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.parallel.tasks import describe

__all__ = ["Sweep", "sweep"]


def sweep(
    images: Any,
    *,
    operators: str | Factory | Iterable[str | Factory] | Mapping[str, str | Factory] = "fourier",
    ratios: float | Iterable[float] = 0.25,
    sigmas: float | Iterable[float] = 0.0,
    methods: str | Iterable[str] = "auto",
    seeds: int | Iterable[int] = 0,
    shape: Size | None = None,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Simulate, reconstruct and score every combination of the settings, up to 100,000 cases.

    Each argument from ``images`` to ``seeds`` takes one value or several. A case that fails is recorded, and the rest
    go on.

    Args:
        images: Files, phantoms' names or 2-D arrays. A dictionary gives them names.
        operators: Kinds of sensing, such as ``"fourier"`` or ``"blur"``, with any kind of mask after a colon, as
            in ``"fourier:radial"``; or functions of ``(shape, ratio, seed)`` that make an operator. A dictionary gives
            them names.
        ratios: Measurements per pixel, above 0 and at most 1.
        sigmas: Levels of the noise that is added, in the units of the measurements. The solver is told them.
        methods: Methods of ``reconstruct``.
        seeds: The seeds themselves, such as ``range(10)``. Each draws a sampling and its noise.
        shape: Resizes the images to (rows, columns), or to a square of this side. Without it, phantoms are 64 × 64 and
            the others keep their size.
        output: A CSV file for the rows. With one, the same call resumes an interrupted sweep.
        workers: The number of local processes. By default a long sweep uses every core.
        scheduler: The address of a Dask scheduler, whose workers then run the cases.
        progress: Called with a line of status and the share of the cases that is done, from 0 to 1.
        **options: For every solve: ``lam``, ``prior``, ``domain``, ``reweight``, ``refit``, ``denoiser``, ``restore``,
            ``effort``, ``tol`` or ``max_iter``. ``error_map=True`` adds columns for the predicted error.

    Returns:
        A row of settings and scores for each case.

    Examples:
        >>> import csimaging as cs
        >>> sweep = cs.experiments.sweep("shepp-logan", shape=16, ratios=[0.3, 0.6], methods="linear")
        >>> [(row["ratio"], row["measurements"]) for row in sweep.rows]
        [(0.3, 77), (0.6, 154)]
    """
    pool = Pool(workers, scheduler)
    grid = make_grid(
        images,
        operators=operators,
        ratios=ratios,
        sigmas=sigmas,
        methods=methods,
        seeds=seeds,
        shape=shape,
        options=options,
    )
    return run(grid, None if output is None else Path(output), pool, progress or (lambda stage, done: None))[0]


def run(grid: Grid, output: Path | None, pool: Pool, progress: Progress) -> tuple[Sweep, int]:
    """The finished sweep, and how many of its cases an earlier run had done."""
    with ExitStack() as stack:
        results: dict[int, dict[str, Any]] = {}
        record: Any = results.__setitem__
        if output is not None:
            outputs.check_suffix(output, (".csv",), "the table of a sweep")
            outputs.check_outputs([output, sweep_journal.path_beside(output)], grid.files)
            journal = stack.enter_context(sweep_journal.opened(sweep_journal.path_beside(output), grid))
            results, record = journal.results, journal.record
        # Failed cases get another chance, as the cause may have been the machine's.
        done = {number for number, result in results.items() if result["error"] is None}
        tasks = ((number, (case, grid.images[case.image])) for number, case in enumerate(grid) if number not in done)
        if left := len(grid) - len(done):
            work = partial(run_case, grid.operators, grid.options)
            for number, outcome in stack.enter_context(closing(pool.run(work, tasks, lambda: left, progress))):
                record(number, failure(describe(outcome), grid.options) if isinstance(outcome, Exception) else outcome)
        rows = [case._asdict() | results[number] for number, case in enumerate(grid)]
        if output is not None:
            outputs.write_all({output: partial(csv_rows.write, rows=rows)})
    return Sweep(grid.axes, rows, () if output is None else journal.notes()), len(done)
