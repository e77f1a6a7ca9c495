"""Scans with coils: the whole command beside `bart ecalib` and one `bart pics`, and the memory of a large stack."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import (
    HAS_BART,
    Row,
    bart,
    describe_machine,
    fastest,
    load_from_bart,
    not_installed,
    peak_megabytes,
    save_for_bart,
    within,
)
from pictures import picture

import csimaging as cs


def coil_maps(count: int, size: int) -> np.ndarray:
    row, column = np.meshgrid(*[np.linspace(-1, 1, size)] * 2, indexing="ij")
    fields = 1 / (column + 1j * row - 1.5 * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None])
    return fields / np.linalg.norm(fields, axis=0)


def line_scan(truth: np.ndarray, coils: int, seed: int = 0) -> np.ndarray:
    """(coil, row, column) k-space with a third of its lines, 24 of them at the centre."""
    size = len(truth)
    mask = cs.masks.lines(truth.shape, ratio=0.3).copy()
    mask[size // 2 - 12 : size // 2 + 12] = True
    kspace = np.zeros((coils, *truth.shape), np.complex64)
    A = cs.Sense(coil_maps(coils, size), cs.PartialFourier(mask))
    kspace[:, mask] = cs.measure(A, truth, sigma=0.01, seed=seed)
    return kspace


def _race(folder: Path, truth: np.ndarray, flags: str, commands: list[str]) -> str:
    ours = [sys.executable, "-m", "csimaging", "reconstruct", *flags.split(), "-o", "image.npy"]
    our_time = fastest(lambda: subprocess.run(ours, cwd=folder, check=True, capture_output=True), 2)
    their_time = fastest(lambda: [bart(command, folder) for command in commands], 1)
    scores = []
    for image in (np.load(folder / "image.npy"), load_from_bart(folder, "out", truth.shape)):
        # BART's scale is its own, so each picture gets the best one.
        size = np.abs(image)
        scores.append(cs.metrics.psnr(size * np.vdot(size, truth) / np.vdot(size, size), truth))
    verdict = within(3)(our_time, their_time) if scores[0] >= scores[1] else "missed: a worse picture"
    return f"{verdict}; {scores[0]:.1f} dB against {scores[1]:.1f}"


def cartesian(folder: Path, iterations: int) -> str:
    """Our time beside BART's, and both PSNRs, for 8 coils at 256²."""
    truth = picture("retina", (256, 256))
    kspace = line_scan(truth, 8)
    np.save(folder / "kspace.npy", kspace)
    save_for_bart(folder, kspace=np.moveaxis(kspace, 0, -1)[:, :, None])
    commands = ["ecalib -m1 kspace maps", f"pics -d0 -i{iterations} -l1 -r0.005 kspace maps out"]
    return _race(folder, truth, "kspace.npy", commands)


def radial(folder: Path, iterations: int) -> str:
    """The same for 64 golden-angle spokes."""
    truth, trajectory = picture("retina", (256, 256)), cs.trajectories.golden_angle(64, 512)
    y = cs.measure(cs.Sense(coil_maps(8, 256), cs.NonCartesian(trajectory, truth.shape)), truth, sigma=0.01)
    path = np.concatenate([256 * trajectory.T, np.zeros((1, 512, 64))])
    # Without density weights, 100 of BART's iterations are far from enough: they end 8 dB below 30 weighted ones.
    weights = np.sqrt(np.maximum(np.linalg.norm(path, axis=0, keepdims=True), 0.25) / 128)
    save_for_bart(folder, path=path, weights=weights, spokes=y.reshape(8, 64, 512).T[None])
    commands = [
        "nufft -i -d24:24:1 path spokes small",
        "fft -u 3 small centre",
        "resize -c 0 256 1 256 centre calibration",
        "ecalib -m1 calibration maps",
        f"pics -d0 -e -i{iterations} -l1 -r0.01 -p weights -t path spokes maps out",
    ]
    return _race(folder, truth, "spokes.cfl --trajectory path.cfl --shape 256x256", commands)


def rows() -> Iterator[Row]:
    """Both scans at BART's default of 30 iterations, and the first at the 100 of the single-coil rows too."""
    for case, name, count in ((cartesian, "Cartesian", 30), (cartesian, "Cartesian", 100), (radial, "radial", 30)):
        with tempfile.TemporaryDirectory() as scratch:
            measured = case(Path(scratch), count) if HAS_BART else not_installed("BART")
        against = f"`bart ecalib` and one tuned `bart pics -i{count}`"
        yield f"The whole command, 8 coils, {name}", against, "at most 3×", measured


def stack_megabytes(folder: Path) -> float:
    """The peak memory of `auto` on 16 slices of 320² with 32 coils."""
    stack = np.lib.format.open_memmap(folder / "stack.npy", "w+", np.complex64, (16, 32, 320, 320))
    for index, slot in enumerate(stack):
        slot[:] = line_scan(np.roll(picture("retina", (320, 320)), index, 0), 32, index)
    stack.flush()
    arguments = [
        "reconstruct",
        str(folder / "stack.npy"),
        "--axes",
        "slice,coil,row,column",
        "-o",
        str(folder / "x.npy"),
    ]
    return peak_megabytes(f"from csimaging.cli import main\nassert not main({arguments})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stack", action="store_true", help="the stack, which takes minutes, in place of the times")
    with_stack = parser.parse_args().stack
    print(describe_machine())
    if with_stack:
        with tempfile.TemporaryDirectory() as scratch:
            print(f"32 coils, 16 slices of 320²: {stack_megabytes(Path(scratch)):.0f} MB")
    else:
        for work, against, _, measured in rows():
            print(f"{work}, against {against}: {measured}")
