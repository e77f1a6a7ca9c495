"""What a solve costs: the whole command, one iteration, ten times the pixels, and the memory of large problems."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
from harness import HAS_BART, NO_TARGET, Row, fastest, not_installed, peak_megabytes, within
from speed_race import Runner
from speed_solvers import SIGMA, Scene, scene

import csimaging as cs
from csimaging.imaging.problem import Problem
from csimaging.imaging.selector import make_program
from csimaging.operators.adapters import as_map
from csimaging.operators.convolution import Spectra
from csimaging.priors.catalogue import PRIORS
from csimaging.solvers.admm import Admm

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
    "Peak memory, 1024² Fourier at 25%, `auto`": SOLVE.format(size=1024, operator=FOURIER, options=""),
    # Memory does not grow with the iterations, so a few of them show the peak.
    "Peak memory, 256² Bernoulli masks at 25%, `ds`": SOLVE.format(
        size=256, operator="cs.SinglePixel.bernoulli(image.shape, ratio=0.25)", options="method='ds', max_iter=10"
    ),
}


def command_rows() -> Iterator[Row]:
    """`csimaging reconstruct` with no options, and the demo with its kernels cached and with none."""
    folder, work = scene().folder, "The whole untuned `csimaging reconstruct` at 256²"
    np.save(folder / "scan.npy", scene().kspace)
    command = [sys.executable, "-m", "csimaging", "reconstruct", "scan.npy", "-o", "image.npy"]
    later = fastest(partial(subprocess.run, command, cwd=folder, check=True, capture_output=True))
    measured = not_installed("BART")
    if HAS_BART:
        peer, psnr = Runner("BART wavelet"), scene().psnr(np.load(folder / "image.npy"))
        verdict = within(5)(later, peer.seconds(100)) if psnr >= peer.psnr(100) else "missed: a worse picture"
        measured = f"{verdict}; {psnr:.2f} dB against {peer.psnr(100):.2f}"
    yield work, "one tuned `bart pics -i100` wavelet run", "at most 5×; the aim is 1×", measured
    with tempfile.TemporaryDirectory() as cache:
        demo, env = [sys.executable, "-m", "csimaging", "demo"], os.environ | {"NUMBA_CACHE_DIR": cache}
        run = partial(subprocess.run, demo, cwd=folder, env=env, check=True, capture_output=True)
        first, later = fastest(run, 1), fastest(run, 2)
    yield "The first `csimaging demo`, which compiles", "a later one", "at most 3×", within(3)(first, later)


def _iteration_and_ffts(problem: Problem, prior: str, steps: int = 30) -> tuple[float, float, int]:
    """The seconds of one iteration and of its FFTs alone, and how many of them it was seen to make."""
    program = make_program(problem, PRIORS[prior], SIGMA)
    x, spectra = problem.linear.astype(program.equations.rhs.dtype), program.equations.spectra
    solver = Admm(program, x.copy())
    solver.advance(steps)
    with (
        patch.object(Spectra, "forward", autospec=True, side_effect=Spectra.forward) as forward,
        patch.object(Spectra, "inverse", autospec=True, side_effect=Spectra.inverse) as inverse,
    ):
        solver.advance(1)
    count = forward.call_count + inverse.call_count
    pair = fastest(lambda: [spectra.inverse(spectra.forward(x)).shape for _ in range(steps)], 5) / steps
    return fastest(lambda: solver.advance(steps), 5) / steps, count * pair / 2, count


def iteration_rows() -> Iterator[Row]:
    """One step of the image solver beside the transforms in it."""
    problem = Problem(as_map(scene().A), scene().y)
    for prior in ("wavelet", "dct-frame"):
        for domain, form in (("real", problem.real_form()), ("complex", problem)):
            ours, ffts, count = _iteration_and_ffts(form, prior)
            work = f"One 256² iteration, `{prior}`, {domain}"
            yield work, f"the {count} FFTs in it", "at most 3×", within(3)(ours, ffts)


def _converged_solve(size: int, repeats: int) -> tuple[float, int]:
    case, results = Scene(size), []
    with warnings.catch_warnings(action="error", category=cs.ConvergenceWarning):
        seconds = fastest(lambda: results.append(cs.reconstruct(case.A, case.y, sigma=SIGMA, method="ds")), repeats)
    return seconds, results[0].iterations


def scaling_rows() -> Iterator[Row]:
    """A certified `ds` solve at 810² beside one at 256²."""
    work, against = "Ten times the pixels, 810²", "ourselves at 256²"
    (small, small_count), (large, large_count) = _converged_solve(256, 3), _converged_solve(810, 1)
    measured = f"{within(12)(large, small)}; {large_count} iterations against {small_count}"
    yield f"{work}: time", against, "at most 12×", measured
    # A tiny solve loads the same modules and kernels, which leaves the arrays as the difference.
    bare, small, large = (
        peak_megabytes(SOLVE.format(size=size, operator=FOURIER, options="method='ds', max_iter=30"))
        for size in (32, 256, 810)
    )
    measured = within(12, "MB")(large - bare, small - bare)
    yield f"{work}: memory above the bare process's {bare:.0f} MB", against, "at most 12×", measured


def memory_rows() -> Iterator[Row]:
    """The largest problems."""
    for work, code in LARGE.items():
        yield work, "", NO_TARGET, f"{peak_megabytes(code):.0f} MB"
