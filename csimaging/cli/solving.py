"""What ``demo`` and ``reconstruct`` share: a progress bar over the work, and then its summary."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from csimaging.cli import summary, terminal
from csimaging.data.series import Series
from csimaging.workflow.destinations import Destinations
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.series_solving import solve_series


def solve_and_save(
    series: Series, destinations: Destinations, inputs: Sequence[Path], pool: Pool, **options: Any
) -> None:
    """Reconstruct, write the files, and print the summary."""
    with terminal.progress_bar("starting") as progress:
        destinations.check(inputs, series)
        result = solve_series(series, pool, progress, **options)
        progress("saving", 1)
        saved = destinations.save(result, terminal.stop_if_interrupted)
    # Printed last, so that a closed pipe costs no file.
    print(*summary.of_reconstruction(series, destinations.noted(result).report(), saved), sep="\n")
