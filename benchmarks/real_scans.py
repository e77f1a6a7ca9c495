"""The whole untuned command beside one BART run, on the real scans in the folder that CSIMAGING_DATA names."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from harness import HAS_BART, NO_TARGET, Row, bart, fastest, load_from_bart, not_installed, save_for_bart, within
from peer_cases import OBJECT, ring_of_coils, to_images, to_kspace
from scipy.io import loadmat

import csimaging as cs

DATA = Path(os.environ.get("CSIMAGING_DATA", ""))
SIGMA = 0.005


@dataclass(frozen=True)
class Scan:
    """Coil images (frame, coil, row, column), and a mask or a trajectory (frame, spoke, sample, 2) to measure them."""

    coils: np.ndarray
    sampling: np.ndarray
    # BART's options that scored best against the truth.
    ecalib: str
    pics: str
    added_noise: float = 0.0

    @property
    def is_radial(self) -> bool:
        return self.sampling.dtype != bool

    def samples(self) -> np.ndarray:
        """(frame, coil, row, column) with zeros where nothing was measured, or (frame, coil, spoke, sample)."""
        if self.is_radial:
            operators = [cs.NonCartesian(path, self.coils.shape[2:]) for path in self.sampling]
            clean = np.array([A.forward_batch(frame) for A, frame in zip(operators, self.coils, strict=True)])
            clean = clean.reshape(*clean.shape[:2], *self.sampling.shape[1:3])
        else:
            clean = to_kspace(self.coils)
        noisy = clean + self.added_noise * np.random.default_rng(0).normal(size=(*clean.shape, 2)) @ [1, 1j] / 2**0.5
        return np.complex64(noisy if self.is_radial else noisy * self.sampling)

    def psnr(self, image: np.ndarray) -> float:
        truth = np.linalg.norm(self.coils, axis=1)
        return float(-10 * np.log10(np.mean((np.abs(image).reshape(truth.shape) - truth)[truth > OBJECT] ** 2)))


def _scaled(coils: np.ndarray) -> np.ndarray:
    return coils / np.quantile(np.linalg.norm(coils, axis=1), 0.999)


def _stack(path: str, name: str) -> np.ndarray:
    return loadmat(DATA / path)[name].transpose(2, 0, 1)


def _every(step: int, centre: int, length: int) -> np.ndarray:
    lines = np.arange(length) % step == length // 2 % step
    lines[(length - centre) // 2 : (length + centre) // 2] = True
    return lines


def _new_lines(frames: int, shape: tuple[int, int], ratio: float) -> np.ndarray:
    return np.array([cs.masks.lines(shape, ratio, seed=seed) for seed in range(frames)])[:, None]


def _head(mask: np.ndarray, weight: float) -> Scan:
    return Scan(_scaled(_stack("head-8coil/head.mat", "data")[None]), mask, "-m2 -c0.95", f"-i100 -e -R W:3:0:{weight}")


def _brain() -> Scan:
    kspace = np.moveaxis(load_from_bart(DATA / "brain-8coil-full", "full", (230, 180, 8)), 2, 0)
    mask = cs.masks.variable_density((230, 180), 0.11).copy()
    mask[101:129, 78:102] = True
    return Scan(_scaled(to_images(kspace)[None]), mask, "-m2 -c0.95", "-i100 -e -R W:3:0:0.002")


def _wrapped() -> Scan:
    kspace = _stack("brain-wrapped/brain_alias_8ch.mat", "DATA")[..., 44:212]
    return Scan(_scaled(to_images(kspace)[None]), _every(3, 24, 168), "-m2", "-i150 -u0.05 -R T:3:0:0.002")


def _cine(is_radial: bool) -> Scan:
    frames = _stack("cine/dataCine8fr.mat", "image0")[:, None]
    if not is_radial:
        coils, prior = _scaled(frames * ring_of_coils((192, 192), 4)), "-R T:1024:0:0.008 -R T:3:0:0.002"
        return Scan(coils, _new_lines(8, (192, 192), 0.125), "-m1", f"-i150 -u0.05 {prior}", SIGMA)
    coils = _scaled(frames[..., 16:144, 64:] * ring_of_coils((128, 128), 4))
    spokes = cs.trajectories.golden_angle(8 * 13, 256).reshape(8, 13, 256, 2)
    return Scan(coils, spokes, "-m2", "-i200 -e -b8 -R L:3:3:0.0005", SIGMA)


def _liver() -> Scan:
    echoes = _scaled(_stack("liver-echoes/liver_12echo_bipolar.mat", "data")[:, None, 56:184])
    return Scan(echoes, _new_lines(12, (128, 256), 0.25), "", "-i200 -e -b8 -R L:3:3:0.001")


HEAD = "Head, 8 coils, every fourth line"
SCANS: dict[str, Callable[[], Scan]] = {
    "Brain, 8 coils, 13% of the points": _brain,
    HEAD: lambda: _head(_every(4, 20, 256), 0.002),
    "Head, 8 coils, random lines": lambda: _head(cs.masks.lines(256, 0.16).T | _every(256, 16, 256), 0.0005),
    "Wrapped brain, 8 coils, every third line": _wrapped,
    "Heart, 8 frames, random lines": partial(_cine, False),
    "Heart, 8 frames, 13 spokes each": partial(_cine, True),
    "Liver, 12 echoes, random lines": _liver,
}


def _command(arguments: str, folder: Path, repeats: int = 1) -> float:
    words = [sys.executable, "-m", "csimaging", "reconstruct", *arguments.split(), "-o", "image.npy"]
    return fastest(
        lambda: subprocess.run(words, cwd=folder, check="--max-iter" not in words, capture_output=True), repeats
    )


def _ours(scan: Scan, folder: Path, flags: str = "", repeats: int = 1) -> tuple[float, float]:
    """Seconds and PSNR."""
    samples, (rows, columns) = scan.samples(), scan.coils.shape[2:]
    names = ["frame", "coil", *(("spoke", "sample") if scan.is_radial else ("row", "column"))]
    np.save(folder / "scan.npy", samples.squeeze())
    if scan.is_radial:
        np.save(folder / "path.npy", scan.sampling)
        flags += f" --trajectory path.npy --shape {rows}x{columns}"
    axes = ",".join(name for name, length in zip(names, samples.shape, strict=True) if length > 1)
    return _command(f"scan.npy --axes {axes} {flags}", folder, repeats), scan.psnr(np.load(folder / "image.npy"))


def _theirs(scan: Scan, folder: Path, ecalib: str, pics: str, repeats: int = 1) -> tuple[float, float]:
    """The same for BART, whose picture gets the measured samples back if that helps it."""
    samples, (frames, coils, rows, columns) = scan.samples(), scan.coils.shape

    def with_time_axis(array: np.ndarray) -> np.ndarray:
        return np.expand_dims(array, tuple(range(4, 10)))

    if scan.is_radial:
        path = np.concatenate([(scan.sampling * (rows, columns)).T, np.zeros((1, *scan.sampling.T.shape[1:]))])
        save_for_bart(folder, k=with_time_axis(samples.T[None]), path=with_time_axis(path[:, :, :, None]))
        spokes = frames * samples.shape[2]
        steps = [f"reshape 1028 {spokes} 1 {name} all_{name}" for name in ("k", "path")]
        steps += [f"nufft -i -d{rows}:{columns}:1 all_path all_k mean", "fft -u 3 mean pooled"]
    else:
        save_for_bart(folder, k=with_time_axis(samples.transpose(2, 3, 1, 0)[:, :, None]))
        steps = ["avg -w 1024 k pooled"]
    steps = [*steps, f"ecalib {ecalib} pooled maps"] if coils > 1 else [f"ones 2 {rows} {columns} maps"]
    steps.append(f"pics -d0 -w1 {pics} {'-t path' * scan.is_radial} k maps x")
    seconds = fastest(lambda: [bart(step, folder) for step in steps], repeats)
    bart("fmac -s16 x maps seen", folder)
    seen = [load_from_bart(folder, "seen", (rows, columns, coils, frames)).transpose(3, 2, 0, 1)]
    if not scan.is_radial:
        seen.append(to_images(np.where(scan.sampling, samples, to_kspace(seen[0]))))
    return seconds, max(scan.psnr(np.linalg.norm(each, axis=1)) for each in seen)


def _radial_phantom(folder: Path) -> str:
    """BART gets a grid of a quick length, and finds its maps on a small one."""
    source = DATA.resolve() / "radial-16coil"
    spokes, path = source / "kMB1_top_SP69", source / "trajectory"
    bart(f"reshape 7 1 384 69 {spokes} k", folder)
    save_for_bart(folder, weights=np.sqrt(np.abs(np.linspace(-1, 1, 384)))[None, :, None].repeat(69, 2))
    steps = [f"nufft -i -d32:32:1 {path} k small", "fft -u 3 small centre", "resize -c 0 384 1 384 centre padded"]
    steps += ["ecalib -m1 padded maps", f"pics -d0 -e -R W:3:0:0.002 -p weights -t {path} k maps x"]
    theirs = fastest(lambda: [bart(step, folder) for step in steps], 1)
    return within(1)(_command(f"{spokes}.cfl --axes sample,spoke,coil --trajectory {path}.cfl", folder), theirs)


def rows() -> Iterator[Row]:
    """Each scan and their median, the quick effort, and a radial phantom."""
    if not (HAS_BART and (DATA / "head-8coil").is_dir()):
        missing = "CSIMAGING_DATA names no folder of scans" if HAS_BART else not_installed("BART")
        yield "The whole command on real scans", "BART", NO_TARGET, missing
        return
    ratios, best = [], {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, make in SCANS.items():
            scan = make()
            # The first run of a kind compiles its kernels.
            _ours(scan, folder, "--effort quick --max-iter 2")
            seconds, psnr = _ours(scan, folder)
            peer_seconds, best[name] = _theirs(scan, folder, scan.ecalib, scan.pics)
            ratios.append(seconds / peer_seconds)
            measured = f"{within(2)(seconds, peer_seconds)}; {psnr:.1f} dB against {best[name]:.1f}"
            yield f"{name}, untuned", "BART's best run", "at most 2×", measured
        median = np.median(ratios)
        yield "The median of those", "", "at most 1×", f"{'met' if median <= 1 else 'missed'}: **{median:.2f}×**"

        scan = SCANS[HEAD]()
        seconds, psnr = _ours(scan, folder, "--effort quick", 3)
        verdict = within(1.5)(seconds, _theirs(scan, folder, "-m1", "-R W:3:0:0.002", 3)[0])
        measured = f"{verdict if psnr >= best[HEAD] else 'missed: a worse picture'}; {psnr:.1f} dB"
        against = "`ecalib -m1` and `pics -R W:3:0:0.002`"
        yield f"{HEAD}, `--effort quick`", against, "at most 1.5×, at BART's best PSNR", measured
        yield "Radial phantom, 16 coils", "`nufft -i`, `ecalib` and `pics -t`", "at most 1×", _radial_phantom(folder)
