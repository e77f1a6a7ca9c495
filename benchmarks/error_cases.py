"""The cases on which the predicted error is compared with the real one."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
from peer_cases import ring_of_coils, to_images, to_kspace
from pictures import PHANTOMS, PICTURES, picture
from scipy.io import loadmat

import csimaging as cs

SIMULATIONS = ("points", "lines", "phase", "masks", "coils", "hadamard", "spokes")
SIDE, CAMERA_SIDE = 80, 32


@dataclass(frozen=True)
class Case:
    """``references`` has the magnitude that each value of ``error_reference`` stands for."""

    label: str
    reconstruct: Callable[..., cs.Reconstruction]
    references: dict[str, np.ndarray]


def cases(half: int) -> Iterator[Case]:
    """Six cases of each simulation, then undersampled parts of real scans if CSIMAGING_DATA is set.

    Half 1 pairs the pictures, instruments, ratios and noise levels otherwise than half 0, and draws other masks.
    """
    names, ratios, sigmas = (
        islice(cycle(values), 3 * half, None)
        for values in (
            PICTURES + PHANTOMS,
            (0.1, 0.2, 0.3, 0.4, 0.5),
            (0.003, 0.03, 0.01, 0.05, 0.0, 0.02, 0.005, 0.04, 0.015),
        )
    )
    for seed, (_, kind) in enumerate(product(range(6), SIMULATIONS), 100 * half):
        yield _simulated(kind, next(names), next(ratios), next(sigmas), seed)
    for seed, ((name, kspace), kind) in enumerate(
        product(_real_scans().items(), ("points", "lines", "lines")), 100 * half
    ):
        ratio = max(next(ratios), 0.2 if kind == "lines" else 0.1)
        yield _cartesian(f"real {name} {kind} {ratio:.0%}", kspace, _mask(kspace.shape[1:], kind, ratio, seed))


def _simulated(kind: str, name: str, ratio: float, sigma: float, seed: int) -> Case:
    label, side = f"{name} {kind} {ratio:.0%} σ={sigma}", CAMERA_SIDE * (1 + (kind != "masks"))
    if kind in ("masks", "hadamard", "spokes"):
        scene = picture(name, (side, side))
        if kind == "masks":
            A = cs.SinglePixel.bernoulli(scene.shape, ratio=ratio, seed=seed)
        elif kind == "hadamard":
            A = cs.Hadamard(scene.shape, "coarse-first", ratio=ratio)
        else:
            angles = np.linspace(0, np.pi, round(ratio * side), endpoint=False)[:, None]
            spokes = np.stack([np.cos(angles), np.sin(angles)], -1) * (np.arange(2 * side) / (2 * side) - 0.5)[:, None]
            A = cs.NonCartesian(spokes.reshape(-1, 2), scene.shape)
        # σ is scaled to put about the same noise in each measured direction as in Cartesian k-space.
        y = cs.measure(A, scene, sigma=sigma * {"masks": side / 2, "hadamard": side, "spokes": 1}[kind], seed=seed)
        return Case(label, partial(cs.reconstruct, A, y), {"the noise-free scene": scene})
    scene = picture(name, (SIDE, SIDE))
    row, column = np.meshgrid(*[np.linspace(-1, 1, SIDE)] * 2, indexing="ij")
    seen = scene * np.exp(1j * (2 * row + 3 * column**2)) if kind in ("phase", "coils") else scene
    kspace = to_kspace(seen * ring_of_coils(scene.shape, 4) if kind == "coils" else seen[None])
    noise = np.random.default_rng(seed).normal(scale=sigma / np.sqrt(2), size=(2, *kspace.shape))
    mask = _mask(scene.shape, "lines" if kind == "lines" else "points", ratio, seed)
    return _cartesian(label, kspace + noise[0] + 1j * noise[1], mask, scene)


def _cartesian(label: str, kspace: np.ndarray, mask: np.ndarray, scene: np.ndarray | None = None) -> Case:
    full = np.linalg.norm(to_images(kspace), axis=0)
    scan = cs.Acquisition("fourier", mask.shape, kspace[:, mask].squeeze(), mask=mask)
    return Case(
        label, scan.reconstruct, {"a full scan": full, "the noise-free scene": full if scene is None else scene}
    )


def _mask(shape: tuple[int, ...], kind: str, ratio: float, seed: int) -> np.ndarray:
    return (cs.masks.lines if kind == "lines" else cs.masks.variable_density)(shape, ratio=ratio, seed=seed)


def _real_scans() -> dict[str, np.ndarray]:
    """The central 96 × 96 samples of each, (coil, row, column)."""
    if "CSIMAGING_DATA" not in os.environ:
        return {}
    data = Path(os.environ["CSIMAGING_DATA"])
    knee = to_images(loadmat(data / "knee/coronal_fatsat_2D_knee.mat")["kdata"][None])[..., 160:480]
    whole = {
        "head": loadmat(data / "head-t1/se_t1_sag_data.mat")["data"][None],
        "knee": to_kspace(knee),
        "brain-8coil": np.fromfile(data / "brain-8coil-full/full.cfl", np.complex64).reshape(8, 180, 230),
        "head-8coil": to_kspace(np.moveaxis(loadmat(data / "head-8coil/head.mat")["data"], -1, 0)),
    }
    return {name: k[:, *(slice(n // 2 - 48, n // 2 + 48) for n in k.shape[1:])] for name, k in whole.items()}
