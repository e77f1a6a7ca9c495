"""The ten cases on which `auto` meets tuned peers. Three are real scans, in the folder that CSIMAGING_DATA names."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import fft, io
from skimage import color, data, transform

PLANE = (-2, -1)
# Frequencies up to this many cycles per pixel are always measured.
CENTRE = 0.07
# With coils, only pixels above this share of the peak are scored.
OBJECT = 0.1


@dataclass(frozen=True)
class Case:
    """``measured`` is centred k-space, (coil, row, column), or else the readings under ``sampling``'s masks."""

    truth: np.ndarray
    measured: np.ndarray
    sampling: np.ndarray
    is_real: bool = False

    @property
    def coils(self) -> int:
        """0 for a single-pixel camera."""
        return len(self.measured) if self.measured.ndim == 3 else 0

    def psnr(self, image: np.ndarray) -> float:
        scored = self.truth > (OBJECT if self.coils > 1 else -np.inf)
        return float(-10 * np.log10(np.mean((np.abs(image) - self.truth)[scored] ** 2)))


def to_kspace(images: np.ndarray) -> np.ndarray:
    return fft.fftshift(fft.fft2(fft.ifftshift(images, PLANE), norm="ortho"), PLANE)


def to_images(kspace: np.ndarray) -> np.ndarray:
    return fft.fftshift(fft.ifft2(fft.ifftshift(kspace, PLANE), norm="ortho"), PLANE)


def _mask(shape: tuple[int, ...], kind: str, ratio: float) -> np.ndarray:
    """Points or lines, drawn without replacement at a density that falls with the frequency."""
    down, across = (fft.fftshift(fft.fftfreq(length)) for length in shape)
    frequency, decay = (np.abs(down), 2) if kind == "lines" else (np.hypot.outer(down, across), 4)
    density = (1.01 - frequency / frequency.max()) ** decay
    waits = np.where(frequency > CENTRE, np.random.default_rng(1).exponential(size=density.shape) / density, 0)
    return np.broadcast_to((waits <= np.quantile(waits, ratio)).reshape(shape[0], -1), shape).copy()


def _grey(name: str, shape: tuple[int, int]) -> np.ndarray:
    pixels = getattr(data, name)()
    pixels = pixels.astype(float) if pixels.ndim == 2 else color.rgb2gray(pixels)
    pixels = transform.resize(pixels, shape, order=int("phantom" not in name))
    return pixels / pixels.max()


def ring_of_coils(shape: tuple[int, int], count: int) -> np.ndarray:
    places = np.add.outer(1j * np.linspace(-1, 1, shape[0]), np.linspace(-1, 1, shape[1]))
    maps = np.array([1 / (places - 1.5 * np.exp(2j * np.pi * coil / count)) for coil in range(count)])
    return maps / np.linalg.norm(maps, axis=0)


def _simulated(name: str, shape: tuple[int, int], kind: str, ratio: float, sigma: float, coils: int = 1) -> Case:
    truth, mask = _grey(name, shape), _mask(shape, kind, ratio)
    kspace = to_kspace(truth * ring_of_coils(shape, coils) if coils > 1 else truth[None])
    parts = np.random.default_rng(2).normal(scale=sigma / np.sqrt(2), size=(2, *kspace.shape))
    return Case(truth, mask * (kspace + parts[0] + 1j * parts[1]), mask, is_real=coils == 1)


def _undersampled(kspace: np.ndarray, kind: str, ratio: float) -> Case:
    full = np.linalg.norm(to_images(kspace), axis=0)
    mask = _mask(full.shape, kind, ratio)
    return Case(full / full.max(), mask * kspace / full.max(), mask)


def _single_pixel(name: str, ratio: float) -> Case:
    truth, random = _grey(name, (64, 64)), np.random.default_rng(3)
    masks = random.integers(2, size=(round(ratio * truth.size), *truth.shape), dtype=np.uint8)
    return Case(truth, (masks * truth).sum(PLANE) + random.normal(scale=0.3, size=len(masks)), masks, is_real=True)


def _data_file(name: str) -> Path:
    if "CSIMAGING_DATA" not in os.environ:
        raise FileNotFoundError("set CSIMAGING_DATA to the folder of measured data")
    return Path(os.environ["CSIMAGING_DATA"], name)


def _head() -> np.ndarray:
    return io.loadmat(str(_data_file("head-t1/se_t1_sag_data.mat")))["data"][None]


def _siemens() -> np.ndarray:
    return np.moveaxis(np.load(_data_file("siemens-gre/kspace.npy")), 1, 0)


CASES: dict[str, Callable[[], Case]] = {
    "camera": lambda: _simulated("camera", (256, 256), "points", 0.25, 0.01),
    "camera-noisy": lambda: _simulated("camera", (256, 256), "points", 0.25, 0.05),
    "shepp-logan": lambda: _simulated("shepp_logan_phantom", (256, 256), "points", 0.15, 0.01),
    "astronaut-lines": lambda: _simulated("astronaut", (250, 230), "lines", 0.4, 0.01),
    "head-points": lambda: _undersampled(_head(), "points", 0.3),
    "head-lines": lambda: _undersampled(_head(), "lines", 0.45),
    "siemens-2coil": lambda: _undersampled(_siemens(), "lines", 0.35),
    "retina-8coil": lambda: _simulated("retina", (192, 192), "lines", 0.25, 0.01, coils=8),
    "pixel-camera": lambda: _single_pixel("camera", 0.3),
    "pixel-shepp-logan": lambda: _single_pixel("shepp_logan_phantom", 0.25),
}
