"""Simulated scans of pictures that ship with scikit-image, across sampling patterns, ratios and noise levels."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from skimage import color, data, transform

import csimaging as cs

PICTURES = (
    "brick", "cell", "chelsea", "clock", "coffee", "coins", "grass", "horse",
    "hubble_deep_field", "immunohistochemistry", "moon", "page", "rocket", "text",
)  # fmt: skip
PHANTOMS = ("resolution-chart", "star-field")


@dataclass
class Scan:
    label: str
    sensing: str
    sigma: float
    noisy: bool
    truth: np.ndarray
    A: object
    y: np.ndarray


def picture(name: str, shape: tuple[int, int]) -> np.ndarray:
    """A grey picture with peak 1."""
    if name in PHANTOMS:
        return cs.phantoms.by_name(name, shape)
    image = getattr(data, name)()
    image = transform.resize(color.rgb2gray(image) if image.ndim == 3 else image.astype(float), shape)
    return image / image.max()


def scans() -> Iterator[Scan]:
    """Four scans of each picture: k-space points and lines, points of a picture with phase, and a single pixel."""
    ratios, sigmas = cycle((0.1, 0.2, 0.3, 0.4, 0.5)), cycle((0.0, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1))
    for seed, name in enumerate(PICTURES + PHANTOMS):
        for sensing in ("points", "lines", "phase", "pixel"):
            ratio, sigma = next(ratios), next(sigmas)
            truth = picture(name, (48, 48) if sensing == "pixel" else (128, 144))
            scene, noisy = truth, sigma >= 0.05
            if sensing == "pixel":
                A = cs.SinglePixel.bernoulli(truth.shape, ratio=ratio, seed=seed)
                # This puts the same noise in each measured direction as in the k-space scans.
                sigma *= np.sqrt(truth.size) / 2
            else:
                mask = cs.masks.lines if sensing == "lines" else cs.masks.variable_density
                A = cs.PartialFourier(mask(truth.shape, ratio=ratio, seed=seed))
            if sensing == "phase":
                row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in truth.shape), indexing="ij")
                scene = truth * np.exp(1j * (2 * row + 3 * column**2 + np.sin(4 * row * column + seed)))
            label = f"{name} {sensing} {ratio:.0%} σ={sigma:.3g}"
            yield Scan(label, sensing, sigma, noisy, truth, A, cs.measure(A, scene, sigma=sigma, seed=seed))
