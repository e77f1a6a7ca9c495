"""Single-pixel cameras: `auto` beside one run of PyLops' split Bregman, and the memory of a megapixel."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pylops
from harness import NO_TARGET, Row, fastest, peak_megabytes
from pictures import picture
from skimage import data, transform

import csimaging as cs

MEGAPIXEL = """
import csimaging as cs
image = cs.phantoms.shepp_logan(1024)
A = cs.Hadamard(image.shape, order="scrambled", ratio=0.1)
result = cs.Acquisition("single-pixel", image.shape, cs.measure(A, image, sigma=1), patterns=A).reconstruct()
assert result.converged
"""


def split_bregman(patterns: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Total variation on centred masks, at the weights that suit this scene best."""
    shape, matrix = patterns.shape[1:], patterns.reshape(len(y), -1).astype(float)
    gain = 2 / np.sqrt(len(y))
    A = pylops.MatrixMult(gain * (matrix - matrix.mean(axis=0)))
    gradients = [pylops.FirstDerivative(shape, axis=axis, kind="forward") for axis in range(2)]
    settings = {"niter_outer": 150, "niter_inner": 2, "mu": 4, "epsRL1s": [0.1, 0.1], "iter_lim": 5}
    x = pylops.optimization.sparsity.splitbregman(A, gain * (y - y.mean()), gradients, **settings)[0].ravel()
    return (x + (y - matrix @ x).mean() / matrix.sum(axis=1).mean()).reshape(shape)


def cube_row() -> Row:
    """A colour photograph spread over 24 bands by three smooth spectra."""
    spectra = np.exp(-(((np.linspace(0, 1, 24)[:, None] - [0.8, 0.5, 0.2]) / 0.2) ** 2))
    cube = np.tensordot(spectra, transform.resize(data.astronaut(), (32, 32), anti_aliasing=True), (1, 2))
    masks = cs.SinglePixel.bernoulli((32, 32), ratio=0.3).patterns()
    y = np.tensordot(masks, cube, ((1, 2), (1, 2)))
    with TemporaryDirectory() as folder:
        np.save(readings := Path(folder, "y.npy"), y + np.random.default_rng(0).standard_normal(y.shape))
        np.save(patterns := Path(folder, "masks.npy"), masks)
        series = cs.read(readings, patterns=patterns, axes="reading,band")
    images = (series.reconstruct(joint=joint, workers=1).image for joint in ("auto", "none"))
    errors = " against ".join(f"{np.linalg.norm(image - cube) / np.linalg.norm(cube):.3f}" for image in images)
    return "Relative error, 24 bands of 32² from 30% of Bernoulli masks, jointly", "band by band", NO_TARGET, errors


def rows() -> Iterator[Row]:
    """A small camera's time, a spectrometer's error, and a large camera's memory."""
    truth = picture("camera", (64, 64))
    camera = cs.SinglePixel.bernoulli(truth.shape, ratio=0.3)
    y = cs.measure(camera, truth, sigma=0.3)
    acquisition = cs.Acquisition("single-pixel", truth.shape, y, patterns=camera)
    images = {}
    ours = fastest(lambda: images.update(ours=acquisition.reconstruct().image))
    theirs = fastest(lambda: images.update(theirs=split_bregman(camera.patterns(), y)), 1)
    scores = " against ".join(f"{cs.metrics.psnr(image, truth):.1f} dB" for image in images.values())
    measured = f"**{ours / theirs:.2f}×**, {ours:.2f} s against {theirs:.2f} s; {scores}"
    yield "64² Bernoulli masks at 30%, `auto`", "one tuned run of PyLops' split Bregman", NO_TARGET, measured
    yield cube_row()
    yield "Peak memory, 1024² scrambled Hadamard at 10%, `auto`", "", NO_TARGET, f"{peak_megabytes(MEGAPIXEL):.0f} MB"
