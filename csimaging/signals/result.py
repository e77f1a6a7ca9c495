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
    """A recovered 1-D signal, from ``spectrum`` or ``split``.

    Attributes:
        times: The p grid points, in seconds if there is a ``rate`` and otherwise in grid steps.
        signal: The signal at each of them. It is real if the samples were.
        parts: From ``split``, the ``"spikes"`` and ``"sinusoids"``, which sum to ``signal``.
        frequencies: The frequency of each entry of ``spectrum``, in hertz if there is a ``rate`` and otherwise in
            cycles per step.
        spectrum: The unitary DFT of the signal without its spikes.
        tones: A structured array with the fields ``frequency``, ``amplitude`` and ``phase`` (radians, at the first of
            ``times``), strongest first. They are cosines if the signal is real.
        fit: The ``Fit``, with σ, λ and the certificate.
        notes: What was inferred.
        samples: The samples that are not gaps.
        sample_times: When those were taken.
        rate: Grid points a second, or None.
        method: The method that was used.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> signal = np.cos(2 * np.pi * 5 * np.arange(64) / 64)
        >>> result = cs.split(signal, rate=64, sigma=0.01)
        >>> result.tones["frequency"].tolist(), result.fit.converged
        ([5.0], True)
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
        """Score the signal against the true one.

        Args:
            truth: The true signal at every one of ``times``.

        Returns:
            The ``mse``, in the samples' units squared, and the ``snr``, in dB.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> signal = np.cos(2 * np.pi * 5 * np.arange(64) / 64)
            >>> result = cs.split(signal, rate=64, sigma=0.01)
            >>> result.scores(signal)["snr"] > 60
            True
        """
        truth = check_truth(truth, len(self.signal))
        error, power = (float(np.mean(np.abs(values) ** 2)) for values in (self.signal - truth, truth))
        with np.errstate(divide="ignore"):
            return {"mse": error, "snr": float(10 * np.log10(power / error)) if error else np.inf}

    def report(self, truth: ArrayLike | None = None) -> dict[str, Any]:
        """Gather the settings, the certificate, the tones and spikes, and any scores.

        Args:
            truth: The true signal at every one of ``times``, to add the scores.

        Returns:
            A dictionary of plain Python values, ready for JSON.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> signal = np.cos(2 * np.pi * 5 * np.arange(64) / 64)
            >>> result = cs.split(signal, rate=64, sigma=0.01)
            >>> result.report()["tones"][0]["frequency"]
            5.0
        """
        report = {"method": self.method, "samples": len(self.samples), "length": len(self.signal), "rate": self.rate}
        certificate = ("sigma", "lam", "gap", "violation", "converged", "tol", "iterations")
        found: dict[str, Any] = {name: getattr(self.fit, name) for name in certificate}
        found["tones"] = [dict(zip(self.tones.dtype.names or (), tone, strict=True)) for tone in self.tones.tolist()]
        if self.parts:
            found["spike_times"] = self.times[self.parts["spikes"] != 0].tolist()
        return report | found | {"notes": list(self.notes)} | ({} if truth is None else self.scores(truth))

    def plot(self, truth: ArrayLike | None = None) -> "Figure":
        """Draw the samples, the signal, its parts and its tones.

        Args:
            truth: The true signal at every one of ``times``, to draw and score against.

        Returns:
            A Matplotlib figure. It shows in Jupyter without pyplot.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> signal = np.cos(2 * np.pi * 5 * np.arange(64) / 64)
            >>> result = cs.split(signal, rate=64, sigma=0.01)
            >>> figure = result.plot(truth=signal)
        """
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
