"""What the MRI and single-pixel studies share: a scored reconstruction, and how it is drawn."""

import numpy as np
from matplotlib.axes import Axes

from csimaging._typing import Array
from csimaging.data.reconstruction import Reconstruction
from csimaging.experiments.studies.findings import Claim
from csimaging.experiments.studies.reporting.solve_counts import counts
from csimaging.experiments.studies.reporting.tables import Row


def scores(result: Reconstruction) -> Row:
    """A row's errors, and its count of solves."""
    return {"mse": result.mse, "psnr": result.psnr} | counts(result.converged)


def mse_curve(rows: list[Row], method: str) -> tuple[Array, Array]:
    """The sampling ratios, and this method's MSE at each."""
    ratios, errors = np.array([(row["ratio"], row["mse"]) for row in rows if row["method"] == method]).T
    return ratios, errors


def curve_claims(rows: list[Row], method: str, baseline: str) -> list[Claim]:
    """That the method's error falls as the ratio grows, and is everywhere below the baseline's."""
    ratios, errors = mse_curve(rows, method)
    gains = mse_curve(rows, baseline)[1] / errors
    return [
        Claim(
            f"The pixel MSE of {method} falls at each step up in sampling ratio",
            f"from {errors[0]:.1e} at {ratios[0]:.0%} to {errors[-1]:.1e} at {ratios[-1]:.0%}",
            bool(np.all(np.diff(errors) < 0)),
        ),
        Claim(
            f"It is below that of {baseline} at every ratio",
            f"{baseline} has {gains.min():.1f} to {gains.max():.1f} times its MSE",
            bool(gains.min() > 1),
        ),
    ]


def draw_curves(axes: Axes, rows: list[Row], title: str) -> None:
    """MSE against sampling ratio, a line for each method."""
    for method in dict.fromkeys(row["method"] for row in rows):
        axes.semilogy(*mse_curve(rows, method), "o-", label=method)
    axes.set(title=title, xlabel="measurements / pixels", ylabel="pixel MSE")
    axes.legend(fontsize="small")


def draw_picture(axes: Axes, image: Array, title: str) -> None:
    """A picture, with 0 black and 1 white."""
    axes.imshow(np.real(image), cmap="gray", vmin=0, vmax=1)
    axes.set_title(title)
    axes.set_axis_off()
