"""The Gauss refit of a series: faint changes are fitted by least squares, where and when the data show them.

A denoiser takes such changes for noise. Here they are dropped, found again in the residual, and fitted together with
the mean frame, as the two stand in for each other on lines that few frames measure.
"""

from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Context, Refit
from csimaging.imaging.refits.plug_and_play import as_channels, from_channels
from csimaging.operators.convolution import blurred
from csimaging.solvers.krylov import conjugate_gradients
from csimaging.solvers.program import inner

# A change is faint below this many times the noise of a pixel, which also bounds what is fitted.
_FAINT = 3.0
# The blur, in pixels, under which each round looks for changes.
_WIDTHS = (1.0, 1.0, 0.7)
# A pixel changes if its energy over the frames is this many times that of the residual.
_SIGNIFICANT = 2.0
# Its variance is then taken this many times as large as it seems, so that the fit hardly shrinks it.
_GENEROUS = 10.0


class FaintChangeRefit(Refit):
    """The change is Gaussian, with a variance for each pixel and one covariance over the frames."""

    name, steps, needs_frames = "faint-change", ("faint-change refit",), True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return grid.frames

    def apply(self, context: Context, x: Array) -> Array:
        if not context.sigma:
            return x
        fit = _Fit(context, x)
        x = fit.fitted(np.zeros(fit.strong.shape[1:], np.float32), np.eye(len(fit.strong), dtype=np.float32))
        for done, width in enumerate(_WIDTHS):
            context.report(done / len(_WIDTHS))
            x = fit.fitted(*fit.model(x, width))
        return from_channels(x, context.problem.grid)


class _Fit:
    """Its arrays are (frame, *space). ``strong`` is the picture without its faint changes."""

    def __init__(self, context: Context, x: Array) -> None:
        problem, self._steps = context.problem, context.schedule(FaintChangeRefit.name, x).steps
        self._grid, self._equations = problem.grid, problem.equations
        self._noise = problem.pixel_noise(context.sigma) * sqrt(1 + np.iscomplexobj(x))
        self._rhs = as_channels(self._equations.rhs, self._grid)
        x = as_channels(x, self._grid).astype(self._rhs.dtype)
        self._space, mean = range(1, x.ndim), x.mean(axis=0, keepdims=True)
        power = np.square(blurred(np.abs((x - mean) / (_FAINT * self._noise)) ** 2, 1.0, self._space))
        self.strong = mean + (x - mean) * (power / (power + 1))
        self._slope = self._rhs - self._normal(self.strong)
        # A change of brightness lies in the picture's own phase, which leaves out half of the noise.
        self._unturn = np.exp(-1j * np.angle(blurred(mean, 2.0, self._space))) if np.iscomplexobj(x) else 1
        self._probe = np.random.default_rng(0).standard_normal(x.shape).astype(x.dtype)
        self._response = self._normal(self._probe)

    def model(self, x: Array, width: float) -> tuple[Array, Array]:
        """Each pixel's deviation, and the root of the covariance over the frames, that x and its residual show."""

        def smooth(z: Array) -> Array:
            return blurred(z, width, self._space)

        probe = smooth(self._probe)
        gain = inner(probe, smooth(self._response)) / inner(probe, probe)
        missed = smooth(((self._rhs - self._normal(x)) * self._unturn).real) / gain
        change = smooth(((x - self.strong) * self._unturn).real) + missed
        change -= change.mean(axis=0)
        energy = np.mean(change**2, axis=0)
        excess = np.maximum(energy - _SIGNIFICANT * np.median(np.mean(missed**2, axis=0)), 0)
        courses = change[:, excess > 0] * np.sqrt(excess[excess > 0]) / energy[excess > 0]
        covariance = courses @ courses.T
        variance = len(x) * np.minimum(_GENEROUS * excess, (_FAINT * self._noise) ** 2)
        # Taking the covariance for its own root leaves out the courses that are mostly noise.
        return np.sqrt(variance).astype("f"), (covariance / (np.linalg.norm(covariance, 2) or 1)).astype("f")

    def fitted(self, deviation: Array, root: Array) -> Array:
        """The most likely series under that model, in which the mean frame may move by about the noise."""

        def coloured(z: Array) -> Array:
            return self._noise * z[:1] + deviation * np.tensordot(root, z[1:], 1)

        def whitened(v: Array) -> Array:
            mean = self._noise * v.sum(axis=0, keepdims=True)
            return np.concatenate([mean, deviation * np.tensordot(root, v, 1)])

        z = conjugate_gradients(
            lambda z: whitened(self._normal(coloured(z))) + self._noise**2 * z, whitened(self._slope), steps=self._steps
        )
        return self.strong + coloured(z)

    def _normal(self, x: Array) -> Array:
        return as_channels(self._equations.apply(from_channels(x, self._grid)), self._grid)
