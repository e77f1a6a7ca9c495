"""The time of a wavelet Dantzig selector beside BART's, and the memory of large problems."""

import tempfile
from pathlib import Path

import numpy as np
from harness import HAS_BART, bart, describe_machine, fastest, peak_megabytes, save_for_bart
from skimage import data, transform

import csimaging as cs

SOLVE = """
import warnings
import csimaging as cs
warnings.simplefilter("ignore")
image = cs.phantoms.shepp_logan({size})
A = {operator}
cs.reconstruct(A, cs.measure(A, image, sigma=0.01), sigma=0.01, {options})
"""
FOURIER = "cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.25))"
LARGE = {
    "1024² Fourier at 25%, auto": SOLVE.format(size=1024, operator=FOURIER, options=""),
    # Memory does not grow with the iterations, so a few of them show the peak.
    "256² single-pixel at 25%, ds": SOLVE.format(
        size=256, operator="cs.SinglePixel.bernoulli(image.shape, ratio=0.25)", options="method='ds', max_iter=30"
    ),
}


def against_bart() -> str:
    image = transform.resize(data.camera(), (256, 256))
    A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.25))
    y = cs.measure(A, image, sigma=0.01)
    assert cs.reconstruct(A, y, sigma=0.01, method="ds").converged
    ours = fastest(lambda: cs.reconstruct(A, y, sigma=0.01, method="ds"))
    kspace = np.zeros(image.shape, complex)
    kspace[A.mask] = y
    with tempfile.TemporaryDirectory() as scratch:
        save_for_bart(Path(scratch), kspace=kspace, maps=np.ones(image.shape))
        theirs = fastest(lambda: bart("pics -d0 -w1 -i100 -R W:3:0:0.001 kspace maps out", Path(scratch)))
    return f"{ours:.2f} s = {ours / theirs:.2f} × one bart pics run of {theirs:.2f} s"


if __name__ == "__main__":
    print(describe_machine())
    print("256² Fourier wavelet DS:", against_bart() if HAS_BART else "skipped, as bart is not installed")
    for name, code in LARGE.items():
        print(f"{name}: {peak_megabytes(code):.0f} MB")
