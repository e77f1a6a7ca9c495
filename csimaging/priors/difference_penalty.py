"""Total variation along three axes, which series and volumes spend much of their time on."""

from collections.abc import Sequence
from math import prod

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, DUAL_STEP, MODULI
from csimaging._kernels.simd import LANES, padded_length, roomy_zeros
from csimaging._typing import Array, Shape
from csimaging.priors.frame_penalty import Band, FramePenalty
from csimaging.solvers.penalty import Penalty

# The axes whose differences share a modulus.
_JOINT, _APART = [[0, 1, 2]], [[0], [1, 2]]


class DifferencePenalty(FramePenalty):
    """The same norm as its base class, several times sooner for a complex image in single precision."""

    def __init__(self, groups: Sequence[Sequence[Band]], weights: Sequence[float], shape: Shape) -> None:
        super().__init__(groups, weights, shape)
        gains = {_axis_of(band): prod(taps[-1] for taps in band) for group in groups for band in group}
        self._gains = np.array([gains[axis] for axis in range(3)], np.float32)
        self._limits = np.array([weights[0], weights[-1]], np.float32)
        self._length = padded_length(2 * shape[2])

    @staticmethod
    def suits(groups: Sequence[Sequence[Band]], shape: Shape) -> bool:
        """Whether these are first differences along each of three axes."""
        return len(shape) == 3 and [sorted(map(_axis_of, group)) for group in groups] in (_JOINT, _APART)

    def value(self, x: Array) -> float:
        if x.dtype != np.complex64:
            return super().value(x)
        return self._pass(MODULI, x, np.empty((0, 0, 0, 0), np.float32))[0]

    def with_emphasis(self, emphasis: Array) -> Penalty:
        return FramePenalty(self.groups, self.weights, self.shape).with_emphasis(emphasis)

    def new_dual(self, x: Array) -> Array:
        if x.dtype != np.complex64:
            return super().new_dual(x)
        return roomy_zeros((*self.shape[:2], 3, self._length), np.float32)

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        if x.dtype != np.complex64:
            return super().dual_step(x, dual, step, relaxation)
        return self._pass(DUAL_STEP, x, dual, step, relaxation)[1]

    def dual_norm(self, x: Array, dual: Array) -> float:
        return self._pass(DUAL_NORM, x, dual, 1.0)[0] if x.dtype == np.complex64 else super().dual_norm(x, dual)

    def _pass(self, action: int, x: Array, state: Array, step: float = 0, relaxation: float = 0) -> tuple[float, Array]:
        from csimaging._kernels.differences import LINES, sweep_differences

        image = np.require(x, requirements=["C", "W"]).view(np.float32)
        out = np.zeros(image.shape if action == DUAL_STEP else (0, 0, 0), np.float32)
        tables = self._gains, self._limits, len(self.groups) == 1, np.zeros((LINES, self._length + LANES), np.float32)
        return sweep_differences(action, image, out, state, *tables, float(step), float(relaxation)), out.view(x.dtype)


def _axis_of(band: Band) -> int:
    """The axis along which the band is a first difference, or −1 if it is anything else."""
    long = [axis for axis, taps in enumerate(band) if len(taps) > 1]
    return long[0] if len(long) == 1 and len(band[long[0]]) == 2 and not sum(band[long[0]]) else -1
