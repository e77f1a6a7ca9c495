"""Deblurring and inpainting, untuned, against scikit-image tuned on the truth; and the cost of a large deblurring.

python benchmarks/optics.py [gaussian] [motion] [counts] [pixels] [cost]
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import describe_machine, fastest, peak_megabytes, within
from scipy import ndimage, signal
from skimage import color, data, restoration, transform

import csimaging as cs

SIDE, MARGIN, PAD = 96, 8, 24
PICTURES = ("astronaut", "brick", "camera", "cat", "coffee", "coins", "grass", "moon", "rocket", "text")
SIGMAS, PEAK_COUNTS, HOLES = (0.002, 0.01, 0.05), (10_000, 1000, 100), 0.7
GAUSSIAN = np.outer(*[signal.windows.gaussian(13, 1.5)] * 2)
GAUSSIAN, MOTION = (psf / psf.sum() for psf in (GAUSSIAN, np.eye(9) + np.eye(9, k=1)))
ROUNDS = (1, 2, 3, 5, 7, 10, 14, 20, 30, 45, 70, 100, 150, 220, 330, 500, 750)

# The truth, our picture, and each peer's pictures over its settings.
Trial = tuple[np.ndarray, np.ndarray, dict[str, Iterator[np.ndarray]]]


def picture(name: str, side: int) -> np.ndarray:
    """Its central square, grey and from 0 to 1."""
    image = getattr(data, name)()
    image = color.rgb2gray(image) if image.ndim == 3 else image
    top, left = ((length - min(image.shape)) // 2 for length in image.shape)
    return transform.resize(image[top : top + min(image.shape), left : left + min(image.shape)], (side, side))


def psnr(image: np.ndarray, truth: np.ndarray) -> float:
    return float(-10 * np.log10(np.mean((image - truth) ** 2)))


def ours(seen: np.ndarray, psf: np.ndarray | None = None) -> np.ndarray:
    with tempfile.TemporaryDirectory() as name:
        np.save(path := Path(name, "seen.npy"), seen)
        if psf is None:
            return cs.read(path, sensing="pixels").reconstruct().image
        np.save(Path(name, "psf.npy"), psf)
        return cs.read(path, psf=Path(name, "psf.npy")).reconstruct().image


def padded(seen: np.ndarray) -> Iterator[np.ndarray]:
    """Mirrored or continued past its edges, and also faded to its mean there, so that it wraps with no step."""
    ramp = signal.windows.tukey(len(seen) + 2 * PAD, 1.5 * PAD / (len(seen) + 2 * PAD))
    for mode in ("symmetric", "edge"):
        yield (wide := np.pad(seen, PAD, mode))
        yield seen.mean() + (wide - seen.mean()) * np.outer(ramp, ramp)


def richardson_lucy(seen: np.ndarray, psf: np.ndarray) -> Iterator[np.ndarray]:
    for mode in ("symmetric", "edge"):
        wide = np.pad(seen.clip(1e-6), PAD, mode)
        yield from (restoration.richardson_lucy(wide, psf, n, clip=False)[PAD:-PAD, PAD:-PAD] for n in ROUNDS)


def wiener(seen: np.ndarray, psf: np.ndarray) -> Iterator[np.ndarray]:
    for wide in padded(seen):
        for balance in np.geomspace(1e-5, 100, 43):
            yield restoration.wiener(wide, psf, balance, clip=False)[PAD:-PAD, PAD:-PAD]


def biharmonic(seen: np.ndarray) -> Iterator[np.ndarray]:
    """It fits the noise, so it may be smoothed afterwards."""
    filled = restoration.inpaint_biharmonic(np.nan_to_num(seen), np.isnan(seen))
    return (ndimage.gaussian_filter(filled, width) for width in (0, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.3, 1.6, 2, 3))


def best(pictures: Iterator[np.ndarray], truth: np.ndarray) -> float:
    return max(psnr(each.clip(0, 1), truth) for each in pictures)


def blurred(name: str, psf: np.ndarray, side: int = SIDE) -> tuple[np.ndarray, np.ndarray]:
    """The truth, and what a sensor sees of a scene that goes on past its edges."""
    scene, sensor = picture(name, side + 2 * MARGIN), np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]
    return scene[sensor], signal.convolve(scene, psf, "same")[sensor].clip(0)


def deblurring(psf: np.ndarray, name: str, level: float) -> Trial:
    """A level below 1 is σ, and any other the photons of a white pixel."""
    (truth, seen), rng = blurred(name, psf), np.random.default_rng(0)
    seen = seen + level * rng.standard_normal(seen.shape) if level < 1 else rng.poisson(level * seen) / level
    return truth, ours(seen, psf), {"Richardson-Lucy": richardson_lucy(seen, psf), "Wiener": wiener(seen, psf)}


def inpainting(name: str, sigma: float) -> Trial:
    truth, rng = picture(name, SIDE), np.random.default_rng(0)
    seen = np.where(rng.random(truth.shape) < HOLES, np.nan, truth + sigma * rng.standard_normal(truth.shape))
    return truth, ours(seen), {"biharmonic": biharmonic(seen)}


def compare(trial: Callable[[str, float], Trial], levels: tuple[float, ...]) -> None:
    for level in levels:
        margins: dict[str, dict[str, float]] = {}
        for name in PICTURES:
            truth, image, peers = trial(name, level)
            for peer, pictures in peers.items():
                margins.setdefault(peer, {})[name] = psnr(image, truth) - best(pictures, truth)
        for peer, gains in margins.items():
            losses = ", ".join(f"{name} {gain:+.2f}" for name, gain in gains.items() if gain < 0) or "none"
            median, worst = np.median(list(gains.values())), min(gains.values())
            noise = f"σ {level:g}" if level < 1 else f"{level:g} photons"
            print(f"  {noise}, over {peer}: median {median:+.2f} dB, worst {worst:+.2f}; losses: {losses}", flush=True)


def cost() -> None:
    truth, seen = blurred("camera", GAUSSIAN, 512)
    seen = seen + 0.01 * np.random.default_rng(0).standard_normal(seen.shape)
    images = []
    seconds = fastest(lambda: images.append(ours(seen, GAUSSIAN)), 2)
    peer = fastest(lambda: restoration.richardson_lucy(seen, GAUSSIAN, 50))
    print(f"  512², {psnr(images[0], truth):.2f} dB; against 50 rounds of Richardson-Lucy {within(10)(seconds, peer)}")
    with tempfile.TemporaryDirectory() as name:
        np.savez(path := f"{name}/both.npz", seen=seen, psf=GAUSSIAN)
        code = f"import csimaging as cs; cs.read({path + ':seen'!r}, psf={path + ':psf'!r}).reconstruct()"
        print(f"  peak memory: {peak_megabytes(code):.0f} MB")


GROUPS = {
    "gaussian": partial(compare, partial(deblurring, GAUSSIAN), SIGMAS),
    "motion": partial(compare, partial(deblurring, MOTION), SIGMAS),
    "counts": partial(compare, partial(deblurring, GAUSSIAN), PEAK_COUNTS),
    "pixels": partial(compare, inpainting, SIGMAS),
    "cost": cost,
}


def main() -> None:
    names = sys.argv[1:] or list(GROUPS)
    if unknown := [name for name in names if name not in GROUPS]:
        sys.exit(f"no group {unknown[0]!r}; the groups are {', '.join(GROUPS)}")
    print(describe_machine("scikit-image"))
    for name in names:
        print(name, flush=True)
        GROUPS[name]()


if __name__ == "__main__":
    main()
