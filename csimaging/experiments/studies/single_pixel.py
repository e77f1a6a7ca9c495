"""The single-pixel camera: pixel MSE of a photograph against the number of patterns shown."""

from typing import Any

from matplotlib.figure import Figure
from skimage import data, transform

from csimaging._typing import Array
from csimaging.data.reconstruction import Reconstruction
from csimaging.experiments.studies.findings import Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.pictures import curve_claims, draw_curves, draw_picture, scores
from csimaging.experiments.studies.reporting.solve_counts import count_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row
from csimaging.imaging import measure, reconstruct
from csimaging.operators.patterns.hadamard import HadamardMap

SECTION = "1, 2.2"
OUR_OWN = True

# The noise that a full scan would leave in each pixel.
_PIXEL_NOISE = 0.005
_SHOWN_RATIO = 0.2
_METHODS: dict[str, dict[str, Any]] = {
    "least squares": {"method": "linear"},
    "wavelet DS": {"method": "ds", "prior": "wavelet"},
    "TV DS": {"method": "ds", "prior": "tv"},
    "auto": {},
}


@counted_solves()
def run(quick: bool, seed: int) -> Findings:
    """scikit-image's ``camera`` seen through scrambled Hadamard patterns of ±1."""
    side, photograph = 64 if quick else 128, data.camera() / 255
    truth = transform.downscale_local_mean(photograph, len(photograph) // side)
    sigma = _PIXEL_NOISE * side
    rows, shown = [], {}
    for ratio in (0.1, 0.2, 0.4) if quick else (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7):
        A = HadamardMap(side, "scrambled", ratio=ratio, seed=seed, signed=True)
        y = measure(A, truth, sigma, seed)
        for method, options in _METHODS.items():
            result = reconstruct(A, y, sigma=sigma, truth=truth, seed=seed, **options)
            rows.append({"ratio": ratio, "patterns": y.size, "sigma": sigma, "method": method} | scores(result))
            if ratio == _SHOWN_RATIO:
                shown[method] = result
    figure = _draw(truth, A.patterns(1, 2)[0], rows, shown)
    return Findings(rows, figure, curve_claims(rows, "TV DS", "least squares"), (count_note(rows),))


def _draw(truth: Array, pattern: Array, rows: list[Row], shown: dict[str, Reconstruction]) -> Figure:
    figure, axes = panels(f"A single-pixel camera, {len(truth)} × {len(truth)}", 6)
    draw_picture(axes[0], truth, "The scene")
    draw_picture(axes[1], pattern > 0, "One pattern gives one reading")
    draw_curves(axes[2], rows, "More patterns, less error")
    for panel, method in zip(axes[3:], ("least squares", "TV DS", "auto"), strict=True):
        result = shown[method]
        draw_picture(panel, result.image, f"{method}, {_SHOWN_RATIO:.0%}: MSE {result.mse:.1e}")
    return figure
