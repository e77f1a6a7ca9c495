"""What is said of a predicted error, in a report and in words."""

import math
from collections.abc import Mapping
from typing import Any

# A report has these keys only if its result has an error map.
KEYS = ("predicted_mse", "predicted_psnr", "error_reference", "prediction_trusted")


def doubt(report: Mapping[str, Any]) -> str | None:
    """Why the prediction in this report cannot be trusted, or None if nothing speaks against it."""
    if report["warnings"]:
        return "the prediction cannot be trusted, as a check of the model failed"
    if report["converged"] is False:
        return "the prediction cannot be trusted, as the solve did not converge"
    return None


def decibels(mse: float, peak: float) -> float:
    """The PSNR of this error. As in `metrics`, a peak of zero counts as 1."""
    return 20 * math.log10(peak or 1) - 10 * math.log10(mse) if mse else math.inf
