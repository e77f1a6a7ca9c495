"""One case of a sweep: measure an image, rebuild it and score it."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.errors import ConvergenceWarning
from csimaging.imaging import measure, reconstruct
from csimaging.workflow.simulation import simulate

# Called with an image's shape, a ratio and a seed, it gives an operator.
Factory = Callable[[Shape, float, int], Any]

RESULT_COLUMNS = (
    "measurements",
    "mse",
    "psnr",
    "ssim",
    "prior",
    "lam",
    "gap",
    "violation",
    "converged",
    "iterations",
    "seconds",
    "error",
)


class Case(NamedTuple):
    """A point of the grid. The fields are the first columns of the table."""

    image: str
    operator: str
    ratio: float
    sigma: float
    method: str
    seed: int


def run_case(
    operators: Mapping[str, str | Factory], options: dict[str, Any], task: tuple[Case, Array], progress: Progress | None
) -> dict[str, Any]:
    """The case's results, as ``csimaging simulate`` and ``reconstruct`` with its seed would give them."""
    case, image = task
    operator = operators[case.operator]
    options = options | {"method": case.method, "seed": case.seed, "progress": progress}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        if isinstance(operator, str):
            sensing, _, kind = operator.partition(":")
            scan = simulate(
                image, sensing=sensing, ratio=case.ratio, sigma=case.sigma, seed=case.seed, mask_kind=kind or None
            )
            y, result = scan.measurements, scan.reconstruct(**options)
        else:
            A = operator(image.shape, case.ratio, case.seed)
            y = measure(A, image, sigma=case.sigma, seed=case.seed + 1)
            result = reconstruct(A, y, sigma=case.sigma, truth=image, **options)
    values = {name: getattr(result, name, None) for name in RESULT_COLUMNS} | {"measurements": y.size}
    # NumPy's scalars would not come back from the journal as they went in.
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}


def failure(cause: str) -> dict[str, Any]:
    """The results of a case that could not be done."""
    return dict.fromkeys(RESULT_COLUMNS) | {"error": cause}
