"""BART and PyLops at their best: every setting is picked by its score against the truth."""

import tempfile
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import bart, load_from_bart, save_for_bart
from peer_cases import PLANE, Case, to_images, to_kspace

REGULARISERS = ("-i100 -e -R W", "-i300 -u0.05 -R T")
# ecalib's options: one set of maps or two, cropped to the object or not.
MAPS = ("-m1 -c0", "-m1", "-m2 -c0", "-m2")
FIRST_WEIGHT, LEAST_GAIN = 0.002, 0.01


class Run(NamedTuple):
    psnr: float
    settings: str
    image: np.ndarray


def _psnr(run: Run) -> float:
    return np.nan_to_num(run.psnr, nan=-np.inf)


def with_samples_put_back(case: Case, images: np.ndarray) -> np.ndarray:
    """The coils' images with their measured samples. In a real image, a sample also stands for its mirror image."""
    misfit = case.sampling * (case.measured - to_kspace(images))
    if not case.is_real:
        return images + to_images(misfit)
    mirrored = np.roll(np.flip(case.sampling), [1 - length % 2 for length in case.truth.shape], PLANE)
    return images.real + 2 * to_images(misfit / (1 + mirrored)).real


def _run_bart(case: Case, folder: Path, maps: str, options: str) -> Run:
    """One run of pics, with the measured samples put back if that scores better."""
    save_for_bart(folder, kspace=np.moveaxis(case.measured, 0, -1)[:, :, None], maps=np.ones(case.truth.shape))
    if case.coils > 1:
        bart(f"ecalib {maps} kspace maps", folder)
    bart(f"pics -d0 -w1 {options} kspace maps sets", folder)
    bart("fmac -s16 sets maps coils", folder)
    images = np.moveaxis(load_from_bart(folder, "coils", (*case.truth.shape, case.coils)), -1, 0)
    settings = f"ecalib {maps}, pics {options}" if case.coils > 1 else f"pics {options}"
    plain, restored = (np.linalg.norm(each, axis=0) for each in (images, with_samples_put_back(case, images)))
    runs = Run(case.psnr(plain), settings, plain), Run(case.psnr(restored), f"{settings}, samples put back", restored)
    return max(runs, key=_psnr)


def tuned_bart(case: Case) -> Run:
    """Each regulariser's weight is doubled or halved while that helps. The better one then tries the other maps."""
    with tempfile.TemporaryDirectory() as scratch:

        @cache
        def run(maps: str, regulariser: str, weight: float) -> Run:
            return _run_bart(case, Path(scratch), maps, f"{'-c ' * case.is_real}{regulariser}:3:0:{weight:g}")

        def score(settings: tuple[str, str, float]) -> float:
            return _psnr(run(*settings))

        def climbed(maps: str, regulariser: str, weight: float) -> tuple[str, str, float]:
            for step in (2, 0.5):
                while score((maps, regulariser, step * weight)) > score((maps, regulariser, weight)) + LEAST_GAIN:
                    weight *= step
            return maps, regulariser, weight

        best = max((climbed(MAPS[0], regulariser, FIRST_WEIGHT) for regulariser in REGULARISERS), key=score)
        if case.coils > 1:
            best = climbed(*max(((maps, *best[1:]) for maps in MAPS), key=score))
        return run(*best)


def tuned_pylops(case: Case) -> Run:
    """Total variation by split Bregman. The masks' common mean would slow it, so the image's level is fitted apart."""
    from pylops import FirstDerivative, MatrixMult
    from pylops.optimization.sparsity import splitbregman

    rows, shape = case.sampling.reshape(-1, case.truth.size).astype(float), case.truth.shape
    unit = np.sqrt(len(rows)) / 2
    A, y = MatrixMult((rows - rows.mean(axis=0)) / unit), (case.measured - case.measured.mean()) / unit
    gradient = [FirstDerivative(shape, axis=axis, kind="forward") for axis in range(2)]

    def run(mu: float, weight: float) -> Run:
        x = splitbregman(A, y, gradient, niter_outer=150, niter_inner=2, mu=mu, epsRL1s=[weight] * 2, iter_lim=5)[0]
        level = (case.measured - rows @ x.ravel()).sum() / rows.sum()
        image = x.reshape(shape) + level
        return Run(case.psnr(image), f"splitbregman mu={mu} epsRL1s={weight}", image)

    return max((run(*pair) for pair in product((2, 4, 8, 32, 128), (0.05, 0.1, 0.2, 0.5, 1))), key=_psnr)
