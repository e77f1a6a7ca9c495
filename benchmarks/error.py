"""The predicted error beside the real one. The constants were fitted to half 0 of the cases, so half 1 is the test."""

import argparse
import warnings
from pathlib import Path
from time import process_time
from typing import NamedTuple

import numpy as np
from error_cases import Case, cases
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

OBJECT, SMOOTHING, HIGHEST_SHOWN = 0.1, 3, 50


class Row(NamedTuple):
    """The PSNRs inside the object, the correlations with the real error, and the time over that without a map."""

    label: str
    real: float
    predicted: float
    by_map: float
    by_gradient: float
    cost: float


def compare(case: Case, is_timed: bool) -> Row:
    started = process_time()
    result = case.reconstruct(error_map=True)
    cost = process_time() - started
    if is_timed:
        case.reconstruct()
    cost = cost / (process_time() - started - cost) if is_timed else np.nan
    reference = case.references[result.error_reference]
    image = np.abs(result.image) if np.iscomplexobj(result.image) else result.image
    outline = gaussian_filter(reference, 2)
    inside = outline > OBJECT * outline.max()
    squares = (image - reference) ** 2, result.error_map**2, np.sum(np.square(np.gradient(image)), axis=0)
    real, predicted = (10 * np.log10(reference.max() ** 2 / each[inside].mean()) for each in squares[:2])
    correlations = np.corrcoef([np.sqrt(gaussian_filter(each, SMOOTHING))[inside] for each in squares])[0]
    return Row(case.label, real, predicted, *correlations[1:], cost)


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(4.8, 4.8), layout="constrained")
    axes = figure.subplots()
    ends = np.array([min(row.real for row in rows) - 2, HIGHEST_SHOWN])
    axes.fill_between(ends, ends - 3, ends + 3, color="0.9", label="Within 3 dB")
    axes.plot(ends, ends, color="0.5", linewidth=1)
    for name, marker, is_real in (("Simulations", "o", False), ("Real scans", "^", True)):
        chosen = [row for row in rows if row.label.startswith("real") == is_real]
        axes.scatter([row.real for row in chosen], [row.predicted for row in chosen], 20, marker=marker, label=name)
    axes.set(xlabel="Real PSNR, dB", ylabel="Predicted PSNR, dB", xlim=ends, ylim=ends)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", type=int, choices=(0, 1), default=1)
    parser.add_argument("--figure", type=Path, help="where to draw the predicted against the real PSNR")
    arguments, rows = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for number, case in enumerate(cases(arguments.half)):
        # Every fifth case runs a second time, without the map. The first has the kernels to load.
        rows.append(compare(case, is_timed=number % 5 == 4))
        print(
            "{:42} real {:.1f}, predicted {:.1f} dB; r {:.2f}, gradient {:.2f}; time {:.1f}".format(*rows[-1]),
            flush=True,
        )
    for name, chosen in (("all", rows), ("real scans", [row for row in rows if row.label.startswith("real")])):
        if chosen:
            real, predicted, by_map, by_gradient, costs = np.transpose([row[1:] for row in chosen])
            misses = np.abs(predicted - real)
            print(
                f"{name}, {len(chosen)} cases: off by {np.median(misses):.2f} dB in the median and {misses.max():.1f} "
                f"at worst, {np.sum(misses > 3)} over 3 dB; correlation {np.median(by_map):.2f}, "
                f"gradient {np.median(by_gradient):.2f}; at most {np.nanmax(costs):.1f} times as long"
            )
    if arguments.figure:
        draw(rows, arguments.figure)


if __name__ == "__main__":
    main()
