"""One 256² scan, and every solver of it as a function of its weight and its number of iterations."""

import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from harness import HAS_BART, bart, load_from_bart, save_for_bart
from pictures import picture

import csimaging as cs

SIGMA = 0.01


class Scene:
    """The cameraman from a quarter of his k-space. ``folder`` holds the same samples as BART's files."""

    def __init__(self, size: int = 256) -> None:
        self.truth = picture("camera", (size, size))
        self.A = cs.PartialFourier(cs.masks.variable_density(self.truth.shape, ratio=0.25))
        self.y = cs.measure(self.A, self.truth, sigma=SIGMA).astype(np.complex64)
        self.kspace = np.zeros(self.truth.shape, np.complex64)
        self.kspace[self.A.mask] = self.y
        self._scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self._scratch.name)
        save_for_bart(self.folder, kspace=self.kspace, maps=np.ones(self.truth.shape))

    def psnr(self, image: np.ndarray) -> float:
        return cs.metrics.psnr(np.abs(image).reshape(self.truth.shape), self.truth)


@cache
def scene() -> Scene:
    return Scene()


def dantzig(count: int, lam: float, prior: str) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=cs.ConvergenceWarning):
        return cs.reconstruct(
            scene().A, scene().y, method="ds", sigma=SIGMA, lam=lam, prior=prior, max_iter=count
        ).image


def bart_pics(count: int, weight: float, prior: str) -> np.ndarray:
    bart(f"pics -d0 -w1 -i{count} {prior}:3:0:{weight} kspace maps out", scene().folder)
    return load_from_bart(scene().folder, "out", scene().truth.shape)


def _zero_filled() -> np.ndarray:
    from sigpy import ifft

    return ifft(scene().kspace)


def sigpy_wavelet(count: int, weight: float, wavelet: str) -> np.ndarray:
    from sigpy.mri.app import L1WaveletRecon

    kspace = scene().kspace[None]
    # The step is known for one uniform coil, which spares SigPy its power iteration.
    options = {"wave_name": wavelet, "alpha": 1.0, "max_iter": count, "show_pbar": False}
    return L1WaveletRecon(kspace, np.ones_like(kspace), weight, x=_zero_filled(), **options).run()


def sigpy_tv(count: int, weight: float, dual_step: float) -> np.ndarray:
    from sigpy.mri.app import TotalVariationRecon

    kspace = scene().kspace[None]
    # The stacked operator's squared norm is at most 1 + 8, so here too there is no power iteration.
    options = {"sigma": dual_step, "tau": 1 / (9 * dual_step), "max_iter": count, "show_pbar": False}
    return TotalVariationRecon(kspace, np.ones_like(kspace), weight, x=_zero_filled(), **options).run()


def _pylops_problem() -> tuple:
    """PyLops' own operator, the samples in its order, and the zero-filled image to start from."""
    import pylops

    shape, mask = scene().truth.shape, np.fft.ifftshift(scene().A.mask)
    fourier = pylops.signalprocessing.FFT2D(shape, engine="scipy", dtype=np.complex64)
    A = pylops.Restriction(mask.size, np.flatnonzero(mask), dtype=np.complex64) @ fourier
    y = np.fft.ifftshift(scene().kspace)[mask]
    return A, y, (A.H @ y).ravel()


def pylops_fista(count: int, weight: float, wavelet: str) -> np.ndarray:
    import pylops

    (A, y, start), shape = _pylops_problem(), scene().truth.shape
    W = pylops.signalprocessing.DWT2D(shape, wavelet=wavelet, level=4, dtype=np.complex64)
    coef = pylops.optimization.sparsity.fista(A @ W.H, y, (W @ start).ravel(), niter=count, eps=2 * weight, alpha=1.0)[
        0
    ]
    return np.fft.fftshift((W.H @ coef).reshape(shape))


def pylops_bregman(count: int, weight: float, penalty: float) -> np.ndarray:
    import pylops

    (A, y, start), shape = _pylops_problem(), scene().truth.shape
    gradients = [pylops.FirstDerivative(shape, axis=axis, kind="forward", dtype=np.complex64) for axis in range(2)]
    # PyLops uses each of epsRL1s as both penalty and threshold, so the norm's weight is its square over mu.
    options = {"mu": penalty**2 / weight, "epsRL1s": [penalty] * 2, "niter_inner": 1, "iter_lim": 3}
    x = pylops.optimization.sparsity.splitbregman(A, y, gradients, x0=start, niter_outer=count, **options)[0]
    return np.fft.fftshift(x.reshape(shape))


@dataclass(frozen=True)
class Solver:
    """``run(count, weight, variant)``, the grid that it is tuned on, and the iterations that it is tuned at."""

    run: Callable[..., np.ndarray]
    weights: tuple[float, ...]
    variants: tuple
    budget: int
    installed: bool = True


OURS = "csimaging"
_WEIGHTS, _WAVELETS = (0.00025, 0.0005, 0.001, 0.002, 0.004), ("db2", "db4", "sym8")
_HAS_SIGPY = find_spec("sigpy") is not None
SOLVERS = {
    OURS: Solver(dantzig, (0.0625, 0.125, 0.25, 0.5, 1.0), ("tv", "haar-frame", "dct-frame"), 40),
    "BART wavelet": Solver(
        bart_pics, (0.000125, *_WEIGHTS), ("--wavelet dau2 -R W", "--wavelet haar -R W"), 100, HAS_BART
    ),
    "BART TV": Solver(bart_pics, _WEIGHTS[:3], ("-u0.01 -R T", "-u0.03 -R T"), 150, HAS_BART),
    "SigPy L1WaveletRecon": Solver(sigpy_wavelet, _WEIGHTS, _WAVELETS, 60, _HAS_SIGPY),
    "SigPy TotalVariationRecon": Solver(sigpy_tv, _WEIGHTS[:3], (0.01, 0.03, 0.1), 100, _HAS_SIGPY),
    "PyLops FISTA": Solver(pylops_fista, _WEIGHTS, _WAVELETS, 60),
    "PyLops split Bregman": Solver(pylops_bregman, _WEIGHTS[:3], (0.0125, 0.025, 0.05), 30),
}
