"""How near `auto` comes to the best prior and λ picked on the truth, and what its choosing costs."""

import argparse
import warnings
from itertools import product

import numpy as np
from harness import describe_machine, fastest, peak_megabytes
from pictures import Scan, picture, scans

import csimaging as cs

PRIORS = ("dct-frame", "haar-frame", "tv", "tv2", "wavelet", "pixels")
LAMS = (0.3, 0.7, 1.5, 3.0)
SCAN_256 = """
import numpy as np
import csimaging as cs
A = cs.PartialFourier(cs.masks.variable_density((256, 256), ratio=0.25))
cs.reconstruct(A, cs.measure(A, cs.phantoms.shepp_logan(256) * np.exp(1j * np.linspace(0, 3, 256)), sigma=0.01))
"""


def best_on_truth(scan: Scan, choices: dict) -> tuple[float, float]:
    """The best PSNR over the grid at the true σ: of the Dantzig solve alone, and with auto's later steps."""
    solves, finished = [], []
    for prior, lam in product(PRIORS, LAMS if scan.sigma else (0.0,)):
        refit = "patches" if choices["refit"] == "gauss" and prior not in ("wavelet", "pixels") else choices["refit"]
        options = choices | {"prior": prior, "lam": lam, "sigma": scan.sigma, "refit": refit}
        with warnings.catch_warnings(action="ignore", category=cs.ConvergenceWarning):
            result = cs.reconstruct(scan.A, scan.y, truth=scan.truth, max_iter=200, **options)
        solves.append(cs.metrics.psnr(result.solution, scan.truth))
        finished.append(result.psnr)
    return max(solves), max(solves + finished)


def picture_quality(with_oracle: bool) -> None:
    rows = []
    for scan in scans():
        result = cs.reconstruct(scan.A, scan.y, truth=scan.truth)
        rivals = result.report()["linear"]["psnr"], *(best_on_truth(scan, result.choices) if with_oracle else ())
        rows.append((scan, result, [result.psnr - rival for rival in rivals]))
        margins = " ".join(f"{margin:+6.2f}" for margin in rows[-1][2])
        print(f"{scan.label:42} {result.psnr:6.2f} dB {margins}", *result.choices.values(), flush=True)
    names = ("the linear picture", "the best Dantzig solve", "the best solve with auto's later steps")
    for name, margins in zip(names, np.transpose([row[2] for row in rows]), strict=False):
        print(f"auto over {name}: median {np.median(margins):+.2f} dB, worst {margins.min():+.2f} dB")
    print(f"converged: {sum(result.converged for _, result, _ in rows)} of {len(rows)}")
    for sensing in dict.fromkeys(scan.sensing for scan, _, _ in rows):
        ratios = [result.sigma / scan.sigma for scan, result, _ in rows if scan.sensing == sensing and scan.noisy]
        print(f"estimated over true σ, noisy {sensing}: median {np.median(ratios):.2f} of {len(ratios)}")


def cost_of_choosing() -> None:
    for name in ("camera", "coins", "rocket"):
        A = cs.PartialFourier(cs.masks.variable_density((256, 256), ratio=0.25))
        y = cs.measure(A, picture(name, (256, 256)), sigma=0.01)
        choices = cs.reconstruct(A, y).choices
        whole = fastest(lambda A=A, y=y: cs.reconstruct(A, y))
        solve = {key: value for key, value in choices.items() if key not in ("refit", "restore")}
        once = fastest(lambda A=A, y=y, solve=solve: cs.reconstruct(A, y, method="ds", **solve))
        given = fastest(lambda A=A, y=y, choices=choices: cs.reconstruct(A, y, **choices))
        print(f"256² {name}: choosing takes {(whole - given) / once:.1f} × one solve, and auto {whole / once:.1f} ×")
    print(f"256² complex, auto: {peak_megabytes(SCAN_256):.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="skip the search on the truth")
    print(describe_machine())
    picture_quality(not parser.parse_args().quick)
    cost_of_choosing()
