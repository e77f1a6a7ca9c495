"""Draws docs/figures/gallery.png: details of three scans, zero-filled, by BART tuned on the truth, and by `auto`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from peer_cases import Case
from pictures import picture
from tuned_peers import tuned_bart

import csimaging as cs

# Picture, mask, ratio, σ, and the corner of the detail that is shown.
SCANS = (
    ("camera", cs.masks.variable_density, 0.2, 0.01, (25, 75)),
    ("astronaut", cs.masks.lines, 0.35, 0.01, (10, 55)),
    ("chelsea", cs.masks.variable_density, 0.25, 0.05, (65, 60)),
)
DETAIL = 110

if __name__ == "__main__":
    figure = Figure(figsize=(9.2, 7.5), layout="constrained")
    for axes, (name, mask, ratio, sigma, (top, left)) in zip(figure.subplots(3, 4), SCANS, strict=True):
        truth = picture(name, (256, 256))
        A = cs.PartialFourier(mask(truth.shape, ratio=ratio))
        y = cs.measure(A, truth, sigma=sigma)
        result = cs.reconstruct(A, y)
        kspace = np.zeros(truth.shape, complex)
        kspace[A.mask] = y
        peer = tuned_bart(Case(truth, kspace[None], A.mask, is_real=True)).image
        images = {"zero-filled": result.linear, "BART, tuned": peer, "auto": result.image}
        panels = {f"truth ({ratio:.0%}, σ = {sigma})": truth}
        panels |= {f"{label}: {cs.metrics.psnr(image, truth):.1f} dB": image for label, image in images.items()}
        for axis, (title, image) in zip(axes, panels.items(), strict=True):
            axis.imshow(np.abs(image)[top : top + DETAIL, left : left + DETAIL], cmap="gray", vmin=0, vmax=1)
            axis.set_title(title, fontsize=10)
            axis.set_axis_off()
    figure.savefig(Path(__file__).parents[1] / "docs/figures/gallery.png", dpi=100)
