"""Tomography against svmbir tuned on the truth, the projector against scikit-image's, and the memory of a large slice.

python benchmarks/tomography.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import describe_machine, faster, fastest, not_installed, peak_megabytes, within
from skimage import data, transform

import csimaging as cs

SIDE = 191
INSIDE = np.hypot(*(np.indices((SIDE, SIDE)) - SIDE // 2)) < SIDE / 2 - 3
CASES = {
    "Shepp-Logan, 16 views": (data.shepp_logan_phantom, np.arange(16) * 180 / 16),
    "cameraman, 40 views": (data.camera, np.arange(40) * 4.5),
    "cell, 40 views over 120°": (data.cell, np.arange(40) * 3.0),
}
LARGE = """
import warnings, numpy as np, csimaging as cs
warnings.simplefilter("ignore")
A = cs.Radon(1024, np.arange(120) * 1.5)
cs.reconstruct(A, cs.measure(A, cs.phantoms.shepp_logan(1024), 0.5), effort="quick", max_iter=10)
"""


def psnr(image: np.ndarray, truth: np.ndarray) -> float:
    return float(-10 * np.log10(np.mean((image - truth)[INSIDE] ** 2)))


def ours(sinogram: np.ndarray, angles: np.ndarray, truth: np.ndarray, folder: Path) -> tuple[float, float]:
    """The score and the time of the whole command."""
    np.save(folder / "views.npy", sinogram)
    np.save(folder / "angles.npy", angles)
    command = [
        sys.executable,
        "-m",
        "csimaging",
        *["reconstruct", "views.npy", "--angles", "angles.npy", "-o", "out.npy"],
    ]
    seconds = fastest(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), 2)
    return psnr(np.load(folder / "out.npy"), truth), seconds


def tuned_svmbir(sinogram: np.ndarray, angles: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """Those of its best run, over two priors and three sharpnesses. Each builds its own system matrix."""
    import svmbir

    runs = []
    for (p, T), sharpness in ((prior, sharpness) for prior in ((1.2, 1.0), (1.0, 0.1)) for sharpness in (1, 2, 3)):
        with tempfile.TemporaryDirectory() as cache:
            options = {"p": p, "T": T, "sharpness": sharpness, "max_iterations": 300, "stop_threshold": 0.005}
            start = time.perf_counter()
            image = svmbir.recon(sinogram[:, None], -np.deg2rad(angles), verbose=0, svmbir_lib_path=cache, **options)[0]
            seconds = time.perf_counter() - start
        runs.append((max(psnr(np.rot90(x, k), truth) for x in (image, image.T) for k in range(4)), seconds))
    return max(runs)


def main() -> None:
    print(describe_machine("svmbir"))
    for name, (picture, angles) in CASES.items():
        truth = transform.resize(picture(), (SIDE, SIDE)) * INSIDE
        truth /= truth.max()
        sinogram = transform.radon(truth, angles).T
        sinogram += 0.01 * sinogram.std() * np.random.default_rng(0).standard_normal(sinogram.shape)
        with tempfile.TemporaryDirectory() as folder:
            score, seconds = ours(sinogram, angles, truth, Path(folder))
        try:
            peer, peer_seconds = tuned_svmbir(sinogram, angles, truth)
        except ImportError:
            print(f"{name}: {score:.2f} dB; {not_installed('svmbir')}")
        else:
            print(f"{name}: {score:.2f} dB against {peer:.2f}; time {within(1)(seconds, peer_seconds)}", flush=True)
    image, angles = np.pad(cs.phantoms.shepp_logan(360), 76), np.arange(180.0)
    A = cs.Radon(512, angles)
    print("projector:", faster(5)(fastest(lambda: A @ image), fastest(lambda: transform.radon(image, angles))))
    print(f"1024² from 120 views: {peak_megabytes(LARGE):.0f} MB")


if __name__ == "__main__":
    main()
