"""Tones between the DFT's frequencies. Each leaks into every coefficient, so they are fitted before the sparse program.

Tones are added one at a time at the peak of the residual's periodogram, and all their frequencies are then refined
together. The number kept is the one with the best penalised likelihood.
"""

from dataclasses import dataclass
from math import log, sqrt

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.operators.converter import ConverterMap, signed_bins

MOST_TONES = 48
# Long records get fewer tones, so that the least-squares problems keep to about this many samples × tones.
_MOST_ENTRIES, _FEWEST_TONES = 2**21, 8
# Tones not yet fitted pass for noise and hide each other, so the search goes this far past its best model.
_PATIENCE = 6
# A tone is between bins if it is this many standard errors, and this many bins, from the nearest.
_STANDARD_ERRORS, _LEAST_OFFSET = 4.0, 1e-7
_NEWTON_STEPS, _HALVINGS = 12, 4
_FAINTEST = 1e-10
# Distinct real tones have squared amplitudes that add up to twice the signal's power.
_MOST_POWER = 4.0


@dataclass(frozen=True, eq=False)
class Tones:
    """Σ aₖ exp(2πi fₖ t), with f in cycles per grid step. A real signal is the real part."""

    frequencies: Array
    amplitudes: Array

    def at(self, times: Array) -> Array:
        """The complex sum at these times, in grid steps."""
        total = np.zeros(len(times), np.complex128)
        for frequency, amplitude in zip(self.frequencies, self.amplitudes, strict=True):
            total += amplitude * np.exp(2j * np.pi * frequency * times)
        return total


NO_TONES = Tones(np.zeros(0), np.zeros(0, np.complex128))


def between_bins(y: Array, times: Array, length: int, *, spikes: bool, progress: Progress | None = None) -> Tones:
    """The tones in y that clearly lie off the grid of a DFT of this length. With ``spikes``, outliers are ignored."""
    scale, parts = float(np.abs(y).max()), 1 + np.iscomplexobj(y)
    most = min(MOST_TONES, max(_MOST_ENTRIES // len(y), _FEWEST_TONES), parts * len(y) // 8)
    if not (scale and most):
        return NO_TONES
    # Time is counted from the middle, where an error in frequency does not shift the phase.
    y, middle = y / scale, times.mean()
    centred, kept = times - middle, np.ones(len(y), bool)
    periodogram = ConverterMap(times, length)
    frequencies: Array = np.zeros(0)
    residual: Array = y - np.median(y.real) - (1j * np.median(y.imag) if parts == 2 else 0)
    best, least_cost, best_count = None, np.inf, 0
    for count in range(most + 1):
        if progress:
            progress("tones", count / (most + 1))
        if count:
            frequencies = np.append(frequencies, _peak(periodogram, residual * kept))
        for _ in range(3):
            kept = _ordinary(residual) if spikes else kept
            model = _refine(frequencies, centred[kept], y[kept])
            frequencies, residual = model.frequencies, y - model.at(centred)
            if not spikes or np.array_equal(kept, _ordinary(residual)):
                break
        cost = parts * len(y) * log(model.noise) + count * (log(length) + 6) + (~kept).sum() * (log(len(y)) + 2)
        if cost < least_cost:
            best, least_cost, best_count = model, cost, count
        if count - best_count >= _PATIENCE or model.noise <= _FAINTEST:
            break
    if best is None or not best_count:
        return NO_TONES
    offsets = np.abs(best.frequencies * length - np.rint(best.frequencies * length))
    between = offsets > np.maximum(_STANDARD_ERRORS * best.standard_errors() * length, _LEAST_OFFSET)
    if np.sum(np.abs(best.amplitudes) ** 2) > _MOST_POWER * np.mean(np.abs(y) ** 2):
        # Tones that cancel on the samples describe a chirp or a trend, and would swing far out between them.
        return NO_TONES
    amplitudes = scale * best.amplitudes * np.exp(-2j * np.pi * best.frequencies * middle)
    return _in_band(best.frequencies[between], amplitudes[between], times, real=parts == 1)


class _Model:
    """The least-squares fit of a constant and of tones at given frequencies."""

    def __init__(self, frequencies: Array, times: Array, y: Array) -> None:
        self.frequencies, self._times, self._real = frequencies, times, not np.iscomplexobj(y)
        self._waves = np.exp(2j * np.pi * np.outer(times, frequencies))
        self._basis = self._with_constant(self._waves)
        self._inverse = np.linalg.pinv(self._basis.conj().T @ self._basis, rcond=1e-11, hermitian=True)
        self._weights = self._inverse @ (self._basis.conj().T @ y)
        self.amplitudes = np.ascontiguousarray(self._weights[1:]).view(np.complex128)
        self._residual = y - self._basis @ self._weights
        self._parts = 1 if self._real else 2
        freedom = max(len(y) - 1 - 3 * len(frequencies) / self._parts, 1)
        self.noise = max(float(np.linalg.norm(self._residual)) / sqrt(freedom), _FAINTEST)

    def at(self, times: Array) -> Array:
        return self._with_constant(np.exp(2j * np.pi * np.outer(times, self.frequencies))) @ self._weights

    def newton_step(self) -> Array:
        slopes = self._slopes()
        return np.linalg.lstsq((slopes.conj().T @ slopes).real, (slopes.conj().T @ self._residual).real)[0]

    def standard_errors(self) -> Array:
        slopes = self._slopes()
        covariance = np.linalg.pinv((slopes.conj().T @ slopes).real, hermitian=True)
        return self.noise * np.sqrt(np.abs(np.diag(covariance)) / self._parts)

    def _slopes(self) -> Array:
        """How the fit moves with each frequency, less what a change of amplitudes could do."""
        slopes = 2j * np.pi * self._times[:, None] * self._waves * self.amplitudes
        slopes = slopes.real if self._real else slopes
        return slopes - self._basis @ (self._inverse @ (self._basis.conj().T @ slopes))

    def _with_constant(self, waves: Array) -> Array:
        # Re(a·w) = Re a · Re w − Im a · Im w, so a real signal's weights pair up as complex amplitudes.
        return np.column_stack([np.ones(len(waves)), waves.conj().view(np.float64) if self._real else waves])


def _refine(frequencies: Array, times: Array, y: Array) -> _Model:
    """Gauss-Newton on the frequencies, until a step gains less than a tenth of one sample's noise."""
    model, reach = _Model(frequencies, times, y), 0.5 / max(float(np.ptp(times)), 1)
    for _ in range(_NEWTON_STEPS if len(frequencies) else 0):
        step = np.clip(model.newton_step(), -reach, reach)
        trials = (_Model(model.frequencies + step / 2**halving, times, y) for halving in range(_HALVINGS))
        previous, model = model, next((trial for trial in trials if trial.noise <= model.noise), model)
        if len(y) * log(previous.noise / model.noise) < 0.05:
            break
    return model


def _peak(converter: ConverterMap, residual: Array) -> float:
    """The frequency that best matches the residual, to a quarter of a bin."""
    length, shifts = converter.shape[1], np.array([-3, -1, 1, 3]) / 8
    shifted = (residual * np.exp(-2j * np.pi * shift / length * converter.times) for shift in shifts)
    shift, index = divmod(int(np.argmax([np.abs(converter.adjoint(each)) for each in shifted])), length)
    return float(signed_bins(length)[index] + shifts[shift]) / length


def _ordinary(residual: Array) -> Array:
    """Which samples are no larger than the largest that Gaussian noise would make."""
    size = np.abs(residual)
    # In units of the median size, which is 0.6745σ for real noise and √(log 2)·σ for complex.
    limit = sqrt(log(len(size)) + 2) * (1 / sqrt(log(2)) if np.iscomplexobj(residual) else sqrt(2) / 0.6745)
    return size <= limit * max(float(np.median(size)), _FAINTEST)


def _in_band(frequencies: Array, amplitudes: Array, times: Array, *, real: bool) -> Tones:
    """The same tones under their usual names: not aliased, and of positive frequency if real."""
    if np.array_equal(times, np.rint(times)):
        frequencies = frequencies - np.rint(frequencies)
    if real:
        return Tones(np.abs(frequencies), np.where(frequencies < 0, amplitudes.conj(), amplitudes))
    return Tones(frequencies, amplitudes)
