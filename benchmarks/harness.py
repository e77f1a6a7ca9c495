"""What the benchmarks share: timing, peak memory, BART, and a description of the machine."""

import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path

import numpy as np

HAS_BART = shutil.which("bart") is not None
NO_TARGET = "none"

# Work, against, target, measured. Where there is a verdict, the last opens with "met: " or "missed: ".
Row = tuple[str, str, str, str]


def _amount(value: float, unit: str) -> str:
    return f"{1000 * value:.3g} ms" if unit == "s" and value < 0.9995 else f"{value:.3g} {unit}"


def within(limit: float, unit: str = "s") -> Callable[[float, float], str]:
    """A judge of whether our cost is at most ``limit`` times theirs."""
    return lambda ours, theirs: (
        f"{'met' if ours <= limit * theirs else 'missed'}: "
        f"**{ours / theirs:.2f}×**, {_amount(ours, unit)} against {_amount(theirs, unit)}"
    )


def faster(factor: float) -> Callable[[float, float], str]:
    """A judge of whether we are at least ``factor`` times faster."""
    return lambda ours, theirs: (
        f"{'met' if factor * ours <= theirs else 'missed'}: "
        f"**{theirs / ours:.1f}× faster**, {_amount(ours, 's')} against {_amount(theirs, 's')}"
    )


def not_installed(peer: str) -> str:
    """What stands in place of a measurement."""
    return f"{peer} is not installed"


def fastest(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs this code. Linux only."""
    report = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    done = subprocess.run([sys.executable, "-c", code + report], check=True, capture_output=True, text=True)
    return int(done.stdout.split()[-1]) * 1024 / 1e6


def bart(arguments: str, folder: Path) -> None:
    """Run one BART command. OpenBLAS threads would compete with its OpenMP threads."""
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(["bart", *arguments.split()], cwd=folder, env=env, check=True, capture_output=True)


def save_for_bart(folder: Path, **arrays: np.ndarray) -> None:
    """Write each array as NAME.cfl and NAME.hdr, with its axes as they are."""
    for name, array in arrays.items():
        (folder / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))}\n")
        array.astype(np.complex64).ravel("F").tofile(folder / f"{name}.cfl")


def load_from_bart(folder: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """The array in NAME.cfl."""
    return np.fromfile(folder / f"{name}.cfl", np.complex64).reshape(shape, order="F")


def describe_machine(*packages: str) -> str:
    """The processor, and the versions of Python, BART and the installed ones among these packages."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    parts = [f"{model}, {os.cpu_count()} cores", f"Python {platform.python_version()}"]
    for package in ("csimaging", "numpy", "scipy", "numba", *packages):
        try:
            parts.append(f"{package} {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            parts.append(f"{package} not installed")
    version = (
        subprocess.run(["bart", "version"], capture_output=True, text=True).stdout if HAS_BART else "not installed"
    )
    return "; ".join([*parts, f"BART {version.strip()}"])
