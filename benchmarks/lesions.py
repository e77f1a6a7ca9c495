"""Whether faint lesions in a real scan survive undersampling, and whether any appear where there are none."""

import argparse
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

import csimaging as cs

# Diameters are in pixels, and contrasts are shares of the picture's mean.
DIAMETERS, CONTRASTS = (2, 4, 6), (0.05, 0.1, 0.2, 0.4)
MASKS = {"points": (cs.masks.variable_density, 0.25), "lines": (cs.masks.lines, 0.4)}
REFITS = {"default": None, "patches": "patches"}
_CELL, _JITTER = 14, 2.5


@dataclass(frozen=True)
class Lesion:
    diameter: int
    contrast: float
    # What it adds to the scan's magnitude.
    change: np.ndarray


@dataclass(frozen=True)
class Trial:
    """The magnitudes of a scan and of its reconstruction, each without and with the lesions."""

    lesions: list[Lesion]
    healthy: np.ndarray
    ill: np.ndarray
    healthy_picture: np.ndarray
    ill_picture: np.ndarray

    def kept(self) -> np.ndarray:
        """The share of each lesion's contrast that the reconstruction shows."""
        shown = self.ill_picture - self.healthy_picture
        return np.array([np.vdot(each.change, shown) / np.vdot(each.change, each.change) for each in self.lesions])

    def invented(self, diameter: int) -> float:
        """The strongest spot of this size, anywhere, that is in the healthy picture and not in the scan."""
        false = np.abs(_spots(self.healthy_picture, diameter)) - np.abs(_spots(self.healthy, diameter))
        return float(false.max() / self.healthy.mean())


def scans(data: Path) -> dict[str, np.ndarray]:
    """The central 128 × 128 pixels of two fully sampled heads: one noisy and complex, one a clean magnitude."""
    noisy = _image(loadmat(data / "head-t1" / "se_t1_sag_data.mat")["data"])
    coils = np.fromfile(data / "brain-8coil-full" / "full.cfl", np.complex64).reshape(8, 180, 230)
    return {"noisy": noisy, "clean": np.linalg.norm([_image(coil.T) for coil in coils], axis=0).astype(float)}


def lesions_in(scan: np.ndarray, seed: int) -> list[Lesion]:
    """Bright and dark discs in the tissue. They lie off any grid, so that no two patches are copies."""
    rng, size = np.random.default_rng(seed), np.abs(scan)
    tissue, cells = gaussian_filter(size, 2) > 0.6 * size.mean(), range(_CELL // 2 + 1, len(scan) - _CELL // 2, _CELL)
    places = rng.permutation([place for place in product(cells, cells) if tissue[place]])
    kinds, lesions = list(product((1, -1), DIAMETERS, CONTRASTS)), []
    for number, place in enumerate(places):
        sign, diameter, contrast = kinds[number % len(kinds)]
        disc = _disc(scan.shape, place + rng.uniform(-_JITTER, _JITTER, 2), diameter)
        lesions.append(Lesion(diameter, contrast, sign * contrast * size.mean() * disc))
    return lesions


def run(scan: np.ndarray, mask_kind: str, seed: int, refit: str | None) -> Trial:
    """Reconstruct the scan without and with lesions, each with its own search."""
    lesions, (draw, ratio) = lesions_in(scan, seed), MASKS[mask_kind]
    ill = scan + np.exp(1j * np.angle(gaussian_filter(scan, 2))) * sum(each.change for each in lesions)
    A = cs.PartialFourier(draw(scan.shape, ratio=ratio, seed=seed))
    pictures = [cs.reconstruct(A, cs.measure(A, each), refit=refit).image for each in (scan, ill)]
    return Trial(lesions, *map(np.abs, (scan, ill, *pictures)))


def curve(trials: list[Trial]) -> np.ndarray:
    """The mean share that is kept, (diameter, contrast)."""
    kinds = np.array([(each.diameter, each.contrast) for trial in trials for each in trial.lesions])
    kept = np.concatenate([trial.kept() for trial in trials])
    return np.array([[kept[(kinds == (d, c)).all(axis=1)].mean() for c in CONTRASTS] for d in DIAMETERS])


def _image(kspace: np.ndarray) -> np.ndarray:
    row, column = (length // 2 - 64 for length in kspace.shape)
    return np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace)))[row : row + 128, column : column + 128]


def _disc(shape: tuple[int, ...], centre: np.ndarray, diameter: float) -> np.ndarray:
    rows, columns = np.indices(shape)
    return np.clip(diameter / 2 + 0.5 - np.hypot(rows - centre[0], columns - centre[1]), 0, 1)


def _spots(image: np.ndarray, diameter: int) -> np.ndarray:
    """The contrast of a disc at each place against the ring around it."""
    shape, centre = (2 * diameter + 3,) * 2, np.full(2, diameter + 1)
    disc = _disc(shape, centre, diameter)
    ring = _disc(shape, centre, 2 * diameter + 1) - _disc(shape, centre, diameter + 1)
    probe = disc / disc.sum() - ring / ring.sum()
    return fftconvolve(image, probe / np.vdot(probe, disc), mode="valid")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of measured data")
    parser.add_argument("--seeds", type=int, default=3, help="how many masks and layouts of lesions to draw")
    arguments = parser.parse_args()
    print("| Scan | Diameter |", *(f"{contrast:.0%} contrast |" for contrast in CONTRASTS), "Strongest false spot |")
    print("|---" * (3 + len(CONTRASTS)) + "|")
    means = []
    for (name, scan), (kind, (_, ratio)) in product(scans(arguments.data).items(), MASKS.items()):
        label = f"{name.capitalize()}, {ratio:.0%} of {kind}"
        runs = [[run(scan, kind, seed, refit) for seed in range(arguments.seeds)] for refit in REFITS.values()]
        for diameter, ours, theirs in zip(DIAMETERS, *map(curve, runs), strict=True):
            false = [max(trial.invented(diameter) for trial in trials) for trials in runs]
            cells = [f"{a:.0%} ({b:.0%}) |" for a, b in (*zip(ours, theirs, strict=True), false)]
            print(f"| {label} | {diameter} |", *cells, flush=True)
        means.append("{}: {:.1%} ({:.1%}) in the mean".format(label, *(curve(trials).mean() for trials in runs)))
    print("", *means, sep="\n")


if __name__ == "__main__":
    main()
