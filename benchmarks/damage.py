"""How often a sound scan is mended or doubted, and how often damage is found.

python benchmarks/damage.py [SIMULATIONS]

The real scans need CSIMAGING_DATA.
"""

import os
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.io

import csimaging as cs
from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.instrument import Scanner
from csimaging.io.limits import listed
from csimaging.operators.kspace import masks
from csimaging.operators.kspace.fourier import centred_fft
from csimaging.operators.kspace.non_cartesian import NonCartesianMap

FILES: dict[str, dict] = {
    "head-t1/se_t1_sag_data.mat": {},
    "knee/coronal_fatsat_2D_knee.mat": {},
    "brain-8coil/cartesian_ksp.npy": {},
    "brain-8coil-full/full.cfl": {},
    "brain-wrapped/brain_alias_8ch.mat:DATA": {},
    "half-echo/partial_echo.mat:fwd": {},
    "siemens-gre/gre.dat": {},
    "pulseq-gre/01_GRE_example.dat": {},
    "ismrmrd-r3/meas_MID00349_FID09273_SNR_R3.h5": {},
    "grappa-noise-scan/grappa2_1rep.h5": {},
    "bruker-flash": {},
    "bruker-rare": {},
    "radial-abdomen/radial_data.mat:k": {"trajectory": "golden-angle"},
    "radial-16coil/kMB1_top_SP69.cfl": {"trajectory": "radial-16coil/trajectory.cfl", "axes": "sample,spoke,coil"},
    **{
        f"pulseq-readouts/{name}.dat": {"sequence": f"pulseq-readouts/{name}.seq"}
        for name in ("02_GRE_3echoes", "04b_GRE_5seg_fast", "05_EPI")
    },
}


def on_grid(kspace: Array, mask: Array | None = None) -> Acquisition:
    """The scan of (coil, row, column) k-space."""
    mask = np.ones(kspace.shape[1:], bool) if mask is None else mask
    return Acquisition("fourier", mask.shape, kspace[:, mask] if len(kspace) > 1 else kspace[0, mask], mask=mask)


def real_scans(data: Path) -> Iterator[tuple[str, Acquisition]]:
    """Every picture of every scan, as it is and, if it is full, under three masks."""
    pictures = [
        (name, each)
        for name, hints in FILES.items()
        for each in cs.read(f"{data}/{name}", **{k: data / v if "/" in v else v for k, v in hints.items()})
    ]
    for name, has_coils in (("head-8coil/head.mat", True), ("liver-echoes/liver_12echo_bipolar.mat", False)):
        kspace = centred_fft(np.moveaxis(scipy.io.loadmat(data / name)["data"], -1, 0))
        pictures += [(name, on_grid(each)) for each in (kspace[None] if has_coils else kspace[:, None])]
    samples, path = (
        scipy.io.loadmat(data / "spiral-offres/rawdata_spiral.mat")["dat"].T.reshape(20, -1),
        0.002 * np.load(data / "spiral-offres/ktraj.npy").T,
    )
    spiral = Acquisition("fourier", (192, 192), samples, trajectory=np.stack([path.real, path.imag], -1))
    for name, picture in [*pictures, ("spiral-offres", spiral)]:
        yield name, picture
        for kind in ("lines", "variable-density", "poisson-disc") if Scanner().is_fully_sampled(picture) else ():
            yield f"{name} {kind}", Scanner().keep(picture, ratio=0.3, seed=0, mask_kind=kind, raw=False)


def scene(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """A phantom, or an object with a sharp echo, a bright point or a period."""
    row, column = np.indices(shape) / np.reshape(shape, (2, 1, 1)) - 0.5
    head, disc = cs.phantoms.shepp_logan(shape), np.hypot(row, column) < rng.uniform(0.1, 0.5)
    cycles = rng.uniform(-0.35, 0.35, 2) * shape
    cycles = cycles.round() if rng.random() < 0.5 else cycles
    wave, point = np.cos(2 * np.pi * (cycles[0] * row + cycles[1] * column)), np.zeros(shape)
    point[tuple(n // 2 if rng.random() < 0.6 else rng.integers(n) for n in shape)] = 1
    scenes = [
        *(cs.phantoms.by_name(name, shape) for name in cs.phantoms.names()),
        *(1.0 * disc, 1.0 * (abs(row) < rng.uniform(0.1, 0.4)) * (abs(column) < rng.uniform(0.1, 0.6))),
        *(np.ones(shape), 1 - 0.3 * head, point, head + rng.uniform(1, 6) * point),
        *(1 + wave, disc * (1 + wave), 1 + head + 0.5 * wave, 1.0 * (wave > 0)),
    ]
    phase = rng.normal(0, 6) * row + rng.normal(0, 6) * column + rng.normal(0, 4) * row**2
    return scenes[rng.integers(len(scenes))] * np.exp(1j * phase * (rng.random() < 0.5))


def simulated(seed: int, image: Array | None = None, sigmas: tuple[float, ...] = (0, 0.002, 0.02, 0.2)) -> Acquisition:
    """A sound scan, with random coils, noise and sampling."""
    rng = np.random.default_rng(seed)
    image = scene(tuple(rng.choice([32, 45, 64, 96], 2).tolist()), rng) if image is None else image
    coils, sigma, shape = rng.choice([1, 1, 2, 4, 8]), rng.choice(sigmas), image.shape
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    places = rng.uniform(1.5, 2.5) * np.exp(2j * np.pi * (np.arange(coils) + 0.3) / coils)
    images = image / (column + 1j * row - places[:, None, None]) if coils > 1 else image[None] + 0j
    kind = rng.choice([*masks.__all__, "full", "full", "spokes", "spokes", "arms"])
    if kind in ("spokes", "arms"):
        count, length = int(rng.integers(12, 90)), int(rng.integers(1, 3)) * max(shape)
        path = (
            cs.trajectories.golden_angle(count, length) if kind == "spokes" else cs.trajectories.spiral(8, 12 * length)
        )
        y = NonCartesianMap(path, shape).forward_batch(images)
        scan = Acquisition("fourier", shape, y if coils > 1 else y[0], trajectory=path)
    else:
        mask = None if kind == "full" else getattr(masks, kind)(shape, ratio=rng.uniform(0.2, 0.7), seed=seed)
        scan = on_grid(centred_fft(images), mask)
    noise = rng.standard_normal((*scan.measurements.shape, 2)) @ (1, 1j)
    return replace(scan, measurements=scan.measurements + sigma * noise / np.sqrt(2))


def findings(scan: Acquisition) -> list[str]:
    """The notes and warnings on damage."""
    ((inspected, notes),) = Scanner().inspected([scan], raw=False)
    return [*notes, *inspected.warnings]


def _spiked(y: Array, rng: np.random.Generator) -> None:
    y[:, rng.integers(y.shape[1])] += 0.3 * np.abs(y).max()


def _offset(y: Array, rng: np.random.Generator) -> None:
    y += 0.01 * np.abs(y).max() * np.exp(2j * np.pi * rng.random((len(y), 1)))


def _clipped(y: Array, rng: np.random.Generator) -> None:
    rail = 0.15 * np.abs(y).max()
    y[:] = y.real.clip(-rail, rail) + 1j * y.imag.clip(-rail, rail)


FAULTS: dict[str, Callable[[Array, np.random.Generator], None]] = {
    "spike": _spiked,
    "offset": _offset,
    "clipped": _clipped,
}


def main(count: int) -> None:
    groups = {"simulated": ((str(seed), simulated(seed)) for seed in range(count))}
    if folder := os.environ.get("CSIMAGING_DATA"):
        groups["real"] = real_scans(Path(folder))
    for group, scans in groups.items():
        found = [(name, findings(scan)) for name, scan in scans]
        alarms = [name for name, texts in found if texts]
        print(f"{group}: {len(alarms)} of {len(found)} pictures are mended or doubted: {listed(alarms, 12)}")
    hits: Counter[str] = Counter()
    rng, head, trials = np.random.default_rng(0), cs.phantoms.shepp_logan(64) * np.exp(0.5j), count // 10
    for seed in range(trials):
        scan = simulated(seed, np.roll(head, (2, 3), (0, 1)), (0.002, 0.02))
        for name, spoil in FAULTS.items():
            spoil(y := np.atleast_2d(scan.measurements).copy(), rng)
            hits[name] += name in " ".join(findings(replace(scan, measurements=y.reshape(scan.measurements.shape))))
    print("found:", ", ".join(f"{name} in {hits[name]} of {trials}" for name in FAULTS))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
