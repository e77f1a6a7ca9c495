"""MRI: pixel MSE against sampling ratio, and exact recovery of Shepp-Logan from a few radial lines."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from csimaging._typing import Array
from csimaging.data.reconstruction import Reconstruction
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.pictures import curve_claims, draw_curves, draw_picture, scores
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.imaging import measure, reconstruct
from csimaging.operators.kspace import masks
from csimaging.operators.kspace.fourier import FourierMap
from csimaging.phantoms import shepp_logan

SECTION = "1, 2.2"
OUR_OWN = True

_SIGMA = 0.01
_CLAIMED_LINES, _EXACT = 22, 1e-4
_METHODS: dict[str, dict[str, Any]] = {
    "zero filling": {"method": "linear"},
    "wavelet DS": {"method": "ds", "prior": "wavelet", "domain": "real"},
    "TV DS": {"method": "ds", "prior": "tv", "domain": "real"},
    "auto": {},
}


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """Noisy variable-density scans of the phantom, and then noiseless radial ones."""
    truth = shepp_logan(128 if quick else 256)
    noisy_rows = []
    for ratio in (0.1, 0.2, 0.4) if quick else (0.05, 0.1, 0.2, 0.3, 0.4):
        A = FourierMap(masks.variable_density(truth.shape, ratio, seed))
        y = measure(A, truth, _SIGMA, seed)
        for method, options in _METHODS.items():
            result = reconstruct(A, y, sigma=_SIGMA, truth=truth, seed=seed, **options)
            settings = {"mask": "variable density", "ratio": ratio, "sigma": _SIGMA, "method": method}
            noisy_rows.append(settings | scores(result))
    radial = {lines: _from_lines(truth, lines, seed) for lines in ((10, 16, 22) if quick else (10, 14, 18, 22))}
    row, result = radial[_CLAIMED_LINES]
    exact = Claim(
        f"Without noise, TV DS recovers Shepp-Logan exactly (relative error under {_EXACT:.0e}) "
        f"from {_CLAIMED_LINES} radial lines",
        f"relative error {row['relative_error']:.0e} from {row['ratio']:.1%} of k-space "
        f"at {len(truth)} × {len(truth)}; zero filling has {row['zero_filled_error']:.2f}",
        row["relative_error"] < _EXACT,
    )
    radial_rows = [row for row, _ in radial.values()]
    rows, claims = noisy_rows + radial_rows, [*curve_claims(noisy_rows, "TV DS", "zero filling"), exact]
    return Findings(rows, _draw(truth, noisy_rows, radial_rows, result), claims, (count_note(rows),))


def _even_lines(side: int, lines: int) -> Array:
    """A mask of lines through the centre at equal angles. ``masks.radial`` takes a ratio, and uses golden angles."""
    angles = np.pi * np.arange(lines) / lines
    directions = np.array([np.sin(angles), np.cos(angles)])
    steps = np.arange(1 - side // 2, side // 2)
    offsets = np.rint(np.multiply.outer(directions / np.abs(directions).max(axis=0), steps)).astype(int)
    mask = np.zeros((side, side), bool)
    mask[tuple(offsets + side // 2)] = True
    return mask


def _from_lines(truth: Array, lines: int, seed: int) -> tuple[Row, Reconstruction]:
    mask = _even_lines(len(truth), lines)
    A = FourierMap(mask)
    result = reconstruct(A, measure(A, truth), sigma=0, tol=1e-5, truth=truth, seed=seed, **_METHODS["TV DS"])
    errors = {
        name: float(np.linalg.norm(image - truth) / np.linalg.norm(truth))
        for name, image in (("relative_error", result.image), ("zero_filled_error", result.linear))
    }
    settings = {"mask": "radial", "ratio": float(mask.mean()), "sigma": 0.0, "method": "TV DS", "lines": lines}
    return settings | scores(result) | errors, result


def _draw(truth: Array, noisy_rows: list[Row], radial_rows: list[Row], example: Reconstruction) -> Figure:
    figure, axes = panels(f"MRI of the Shepp-Logan phantom, {len(truth)} × {len(truth)}", 6)
    mask = _even_lines(len(truth), _CLAIMED_LINES)
    draw_picture(axes[0], mask, f"{_CLAIMED_LINES} lines: {mask.mean():.1%} of k-space")
    draw_picture(axes[1], example.linear, "Zero filling from those lines")
    draw_picture(axes[2], example.image, "TV DS from those lines")
    draw_curves(axes[3], noisy_rows, f"Variable-density masks, σ = {_SIGMA}")
    lines = [row["lines"] for row in radial_rows]
    for column, style, label in (("zero_filled_error", "C0o-", "zero filling"), ("relative_error", "C2o-", "TV DS")):
        axes[4].semilogy(lines, [row[column] for row in radial_rows], style, label=label)
    axes[4].set(title="Radial lines, no noise", xlabel="lines", ylabel="relative error", xticks=lines)
    axes[4].legend(fontsize="small")
    draw_picture(axes[5], truth, "Truth")
    return figure
