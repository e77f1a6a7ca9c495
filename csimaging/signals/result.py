"""A recovered 1-D signal."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging import _display
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_numbers
from csimaging.regression.fitting import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class SignalFit:
    """A signal at every one of ``times``, real if its samples were. Its ``fit`` holds σ, λ and the certificate.

    ``spectrum`` is the unitary DFT of the signal without its spikes, at ``frequencies``. ``tones`` has the fields
    frequency, amplitude and phase (radians, at the first of ``times``), strongest first. ``parts`` sum to ``signal``.
    """

    times: Array = field(repr=False)
    signal: Array = field(repr=False)
    frequencies: Array = field(repr=False)
    spectrum: Array = field(repr=False)
    tones: Array = field(repr=False)
    parts: dict[str, Array] = field(repr=False)
    sample_times: Array = field(repr=False)
    samples: Array = field(repr=False)
    rate: float | None
    method: str
    fit: Fit
    notes: tuple[str, ...]

    def scores(self, truth: ArrayLike) -> dict[str, float]:
        """``mse`` and ``snr`` (dB) against the true signal at every one of ``times``."""
        truth = check_truth(truth, len(self.signal))
        error, power = (float(np.mean(np.abs(values) ** 2)) for values in (self.signal - truth, truth))
        with np.errstate(divide="ignore"):
            return {"mse": error, "snr": float(10 * np.log10(power / error)) if error else np.inf}

    def report(self, truth: ArrayLike | None = None) -> dict[str, Any]:
        """The settings, the certificate, the tones and spikes, and any scores."""
        report = {"method": self.method, "samples": len(self.samples), "length": len(self.signal), "rate": self.rate}
        certificate = ("sigma", "lam", "gap", "violation", "converged", "tol", "iterations")
        found: dict[str, Any] = {name: getattr(self.fit, name) for name in certificate}
        found["tones"] = [dict(zip(self.tones.dtype.names or (), tone, strict=True)) for tone in self.tones.tolist()]
        if self.parts:
            found["spike_times"] = self.times[self.parts["spikes"] != 0].tolist()
        return report | found | {"notes": list(self.notes)} | ({} if truth is None else self.scores(truth))

    def plot(self, truth: ArrayLike | None = None) -> "Figure":
        """A Matplotlib figure of the samples, the signal, its parts and its tones."""
        from csimaging.signals.plots import Recovered, overview

        shown = Recovered(*(getattr(self, name) for name in Recovered._fields))
        known = None if truth is None else check_truth(truth, len(self.signal))
        return overview(shown, known, {} if known is None else self.scores(known))

    def _repr_html_(self) -> str:
        report = self.report()
        settings = {name: report[name] for name in ("method", "rate", "sigma", "lam")}
        settings |= {"tones": len(self.tones), "spikes": len(report["spike_times"]) if self.parts else None}
        tables = [[settings], [_display.fields(self.fit, *_display.CERTIFICATE)], report["tones"]]
        title = f"SignalFit, {len(self.signal):,} points from {len(self.samples):,} samples"
        return _display.card(title, map(_display.table, tables), self.notes, self.plot())


def check_truth(truth: ArrayLike, length: int) -> Array:
    """The truth as a finite signal of this length."""
    values = as_numbers(truth, "the truth")
    if values.shape != (length,) or not np.isfinite(values).all():
        raise InputError(f"the truth must be {length:,} finite values, one a grid point; it has shape {values.shape}")
    return values.astype(np.result_type(values, np.float64))
