"""Series and volumes: how time grows with frames and with coils, and the peak memory of large ones."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from harness import Row, peak_megabytes, within

import csimaging as cs

SIDE, FRAMES, COILS = 96, 4, 2
SIGMA = 0.005
# The peak comes within the first iterations and rounds, so a high level, which means few rounds, shows it too.
BRIEF = f"--sigma {SIGMA} --lam 1 --domain smooth-phase --max-iter 2"
SERIES = "--axes frame,coil,row,column --prior tv:frame+tv --refit low-rank@0.2+nonlocal@0.2"
# These are the first two of the volume's four slabs: one for each worker.
VOLUME = "--axes coil,partition,row,column --slices 0:98 --joint slice --workers 2 --prior tv --refit nonlocal@0.2"


def scanned(scene: np.ndarray, coils: int, mask: np.ndarray) -> np.ndarray:
    """Noisy k-space of each plane or volume along the scene's first axis, with the coils as the second."""
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in scene.shape[-2:]), indexing="ij")
    axes, rng = tuple(range(1, scene.ndim)), np.random.default_rng(0)
    kspace = np.empty((len(scene), coils, *scene.shape[1:]), np.complex64)
    for coil in range(coils):
        seen = (scene / (column + 1j * row - 1.6 * np.exp(2j * np.pi * coil / coils))).astype(np.complex64)
        full = np.fft.fftshift(np.fft.fftn(np.fft.ifftshift(seen, axes), axes=axes, norm="ortho"), axes)
        noise = rng.standard_normal((*scene.shape, 2), np.float32).view(np.complex64)[..., 0]
        kspace[:, coil] = (full + SIGMA / 2**0.5 * noise) * mask
    return kspace


def beating(side: int, frames: int, coils: int) -> np.ndarray:
    """A head with a pulsing disc, under a quarter of the lines, which differ from frame to frame."""
    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, side)] * 2))
    discs = radius < 0.2 + 0.08 * np.sin(np.arange(frames))[:, None, None]
    mask = np.array([cs.masks.lines(side, 0.25, seed=seed) for seed in range(frames)])
    return scanned(cs.phantoms.shepp_logan(side) + 0.5 * discs, coils, mask)


def cost(frames: int, coils: int, side: int = SIDE) -> tuple[float, float]:
    """The seconds and the peak megabytes of the whole untuned command, in one process."""
    with tempfile.TemporaryDirectory() as scratch:
        np.save(path := Path(scratch, "k.npy"), beating(side, frames, coils))
        words = [
            "reconstruct",
            str(path),
            "--axes",
            "frame,coil,row,column",
            "--workers",
            "1",
            "-o",
            f"{scratch}/x.npy",
        ]
        started = time.perf_counter()
        megabytes = peak_megabytes(f"from csimaging.cli import main\nassert not main({words})")
        return time.perf_counter() - started, megabytes


def family_peaks(pid: int) -> dict[int, int]:
    """The peak resident bytes so far of a process and of each of its descendants. Linux only."""
    peaks = {}
    with suppress(OSError, IndexError):  # It may end while it is read.
        peaks[pid] = 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                peaks |= family_peaks(int(child))
    return peaks


def memory(kspace: np.ndarray, flags: str, limit: float) -> str:
    """The sum of the peaks of all the command's processes, judged against a limit in GB."""
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch, "k.npy"), kspace)
        words = f"-m csimaging reconstruct k.npy {flags} {BRIEF} -o x.npy".split()
        peaks: dict[int, int] = {}
        with Path(scratch, "log").open("w") as log:
            command = subprocess.Popen([sys.executable, *words], cwd=scratch, stdout=log, stderr=log)
            while command.poll() is None:
                peaks |= family_peaks(command.pid)
                time.sleep(0.1)
        # The solve is stopped early on purpose, so the picture shows success and the exit status does not.
        if not Path(scratch, "x.npy").exists():
            raise RuntimeError(Path(scratch, "log").read_text())
    total = sum(peaks.values()) / 1e9
    return f"{'met' if total < limit else 'missed'}: **{total:.2f} GB** in {len(peaks)} process(es)"


def timing_rows() -> Iterator[Row]:
    """Ten times the pixels, the frames and the coils."""
    base, against = min(cost(FRAMES, COILS) for _ in range(2)), f"ourselves at {SIDE}², {FRAMES} frames, {COILS} coils"
    sizes = {"pixels": (FRAMES, COILS, 304), "frames": (10 * FRAMES, COILS), "coils": (FRAMES, 10 * COILS)}
    for name, size in sizes.items():
        seconds, megabytes = cost(*size)
        yield f"Ten times the {name}, the whole command: time", against, "at most 12×", within(12)(seconds, base[0])
        yield "The same: peak memory", "the same", "at most 12×", within(12, "MB")(megabytes, base[1])


def memory_rows() -> Iterator[Row]:
    """A long series and a large volume, with fixed choices and no search."""
    yield "Peak memory, 30 frames of 192², 8 coils", "", "under 2 GB", memory(beating(192, 30, 8), SERIES, 2)
    head = np.hanning(194)[1:-1, None, None] * cs.phantoms.shepp_logan((192, 128))
    kspace = scanned(head[None], 8, cs.masks.variable_density((192, 128), 0.2))[0]
    yield "Peak memory, 192 × 192 × 128, 8 coils, two slabs at once", "", "under 6 GB", memory(kspace, VOLUME, 6)
