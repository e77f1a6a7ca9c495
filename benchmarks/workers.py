"""`csimaging sweep` on local workers: the gain from a second worker, and the memory of ten times the cases."""

import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from harness import Row, within

GRID = "shepp-logan resolution-chart --mask-kind variable-density,radial --ratio 0.1,0.2,0.3,0.4,0.5 --sigma 0.01"
CASES_A_SEED = 20
SEEDS = 10
TARGET = 1.6


class Run(NamedTuple):
    seconds: float
    megabytes: float
    rows: list[dict[str, str]]


def sweep(flags: str, seeds: int, *, weigh: bool = False) -> Run:
    """The whole command in a fresh process. Weighing all its processes takes time from them."""
    command = [sys.executable, "-m", "csimaging", "sweep", *f"{GRID} {flags} --seed 0:{seeds} -o out.csv".split()]
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        while weigh and driver.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [driver, *driver.children(recursive=True)]))
            time.sleep(0.1)
        driver.wait()
        seconds = time.perf_counter() - started
        if driver.returncode:
            raise subprocess.CalledProcessError(driver.returncode, command)
        with (Path(folder) / "out.csv").open() as table:
            return Run(seconds, peak / 1e6, [row | {"seconds": ""} for row in csv.DictReader(table)])


def rows() -> Iterator[Row]:
    """The speed-up counts only if both tables are the same."""
    cases = SEEDS * CASES_A_SEED
    speed = (
        f"A sweep of {2 * cases} `auto` solves at 64², two workers",
        "ourselves with one",
        f"at least {TARGET}× faster",
    )
    memory = f"A sweep of {10 * cases} cases, two workers: memory", f"ourselves with {cases}", "at most 1.1×"
    sweep("--workers 1", 1)  # Compiles the kernels.
    one, two = (sweep(f"--workers {workers}", 2 * SEEDS) for workers in (1, 2))
    gain = one.seconds / two.seconds
    figures = f"**{gain:.2f}× faster**, {two.seconds:.3g} s against {one.seconds:.3g} s; the same rows"
    verdict = f"{'met' if gain >= TARGET else 'missed'}: {figures}"
    yield *speed, verdict if one.rows == two.rows else "missed: the rows differ"
    quick = "--workers 2 --method ds --prior tv --lam 1 --max-iter 10"
    few, many = (sweep(quick, seeds, weigh=True).megabytes for seeds in (SEEDS, 10 * SEEDS))
    yield *memory, within(1.1, "MB")(many, few)
