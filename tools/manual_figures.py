"""Draws the pictures of the tutorial and the explanations into docs/figures."""

import warnings
from pathlib import Path

import numpy as np
import skimage.data
from matplotlib.figure import Figure
from skimage.transform import downscale_local_mean

import csimaging as cs

FIGURES = Path(__file__).parents[1] / "docs/figures"


def tutorial() -> Figure:
    return cs.read("sample:head-t1", keep=0.35, mask_kind="lines").reconstruct().plot()


def selector() -> Figure:
    sigma = 0.1
    X, beta = cs.experiments.gaussian_design(72, 256, seed=1), cs.experiments.sparse_signal(256, 6, seed=1)
    y = cs.measure(X, beta, sigma=sigma, seed=1)
    fit = cs.gauss_dantzig(X, y, sigma=sigma)
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    constraint, estimate = figure.subplots(1, 2)
    constraint.axhspan(-fit.lam, fit.lam, color="0.9", label="allowed: ±λ")
    constraint.plot(X.T @ (y - X @ fit.solution) / sigma, ".", markersize=4)
    constraint.set(title="The constraint", xlabel="column", ylabel="correlation with the residual, in σ", ylim=(-4, 5))
    constraint.legend(loc="upper right")
    estimate.vlines(np.arange(beta.size), 0, beta, color="0.6", label="truth")
    estimate.plot(fit.solution, ".", label="Dantzig selector")
    estimate.plot(fit.support, fit.coef[fit.support], "x", label="after the Gauss refit")
    estimate.set(title="256 unknowns from 72 measurements", xlabel="column", ylabel="β")
    estimate.legend(fontsize=8)
    return figure


def photograph_scan() -> tuple[np.ndarray, cs.PartialFourier, np.ndarray]:
    truth = downscale_local_mean(skimage.data.camera() / 255, 2)
    A = cs.PartialFourier(cs.masks.variable_density(truth.shape, ratio=0.15))
    return truth, A, cs.measure(A, truth, sigma=0.02)


def certificate() -> Figure:
    truth, A, y = photograph_scan()
    limits = [3, 5, 10, 20, 40, 80, 160, 320]
    settings = {"method": "ds", "prior": "tv", "domain": "real", "sigma": 0.02, "lam": 1, "tol": 1e-4, "truth": truth}
    with warnings.catch_warnings(action="ignore", category=cs.ConvergenceWarning):
        results = [cs.reconstruct(A, y, max_iter=limit, **settings) for limit in limits]
    steps = [result.iterations for result in results]
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    bounds, score = figure.subplots(1, 2)
    for name in ("gap", "violation"):
        bounds.loglog(steps, [getattr(result, name) for result in results], "o-", label=name)
    bounds.axhline(1e-2, color="0.5", linestyle="--", label="the default tol")
    bounds.set(title="The certificate, which needs no truth", xlabel="iterations")
    bounds.legend()
    score.semilogx(steps, [result.psnr for result in results], "o-", color="C2")
    score.set(title="The picture, scored against the truth", xlabel="iterations", ylabel="PSNR, dB")
    return figure


def refits() -> Figure:
    truth, A, y = photograph_scan()
    patches, both = (cs.reconstruct(A, y, sigma=0.02, refit=refit) for refit in ("patches", "patches+nonlocal"))
    images = {"zero-filled": both.linear, "Dantzig solution": both.solution}
    images |= {"patches": patches.image, "patches+nonlocal": both.image}
    panels = {"truth": truth} | {f"{name}\n{cs.metrics.psnr(x, truth):.1f} dB": x for name, x in images.items()}
    figure = Figure(figsize=(11, 2.7), layout="constrained")
    for axis, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axis.imshow(np.abs(image)[30:120, 85:175], cmap="gray", vmin=0, vmax=1)
        axis.set_title(title, fontsize=10)
        axis.set_axis_off()
    return figure


if __name__ == "__main__":
    for draw in (selector, certificate, refits, tutorial):
        draw().savefig(FIGURES / f"{draw.__name__}.png", dpi=100)
