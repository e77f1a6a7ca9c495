"""What the analysis solver asks of the norm that it minimises."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.convolution import Spectra, pseudo_inverse

# The least share of its weight that a coefficient keeps under reweighting.
_LEAST_EMPHASIS = 0.1


class Penalty:
    """A weighted ℓ1 norm of Hx, for arrays of one shape.

    The defaults take HᴴH to be the convolution with the Fourier diagonal ``gram``. Where it is none, ``gram`` must
    bound it from above, and the last three methods must be overridden.
    """

    gram: Array
    # The sum of the squared weights.
    weight_energy: float
    # Whether H is square and HᴴH = I.
    is_orthonormal = False

    def value(self, x: Array) -> float:
        """The norm of x."""
        raise NotImplementedError

    def moduli(self, x: Array) -> Array:
        """|Hx|."""
        raise NotImplementedError

    def with_emphasis(self, emphasis: Array) -> "Penalty":
        """The same H, with each weight multiplied by an array shaped like ``moduli``."""
        raise NotImplementedError

    def reweighted(self, x: Array) -> "Penalty":
        """The penalty with each weight divided by 1 + |Hx| / ε, so that large coefficients shrink less.

        ε is the root mean square of |Hx|.
        """
        moduli = self.moduli(x).astype(np.float32)
        knee = float(np.sqrt(np.mean(moduli**2))) or 1.0
        return self.with_emphasis(np.maximum(knee / (moduli + knee), _LEAST_EMPHASIS))

    def new_dual(self, x: Array) -> Array:
        """A zero dual variable p for arrays like x."""
        raise NotImplementedError

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        """With p the feasible point nearest dual + step · Hx: return Hᴴ(2p − dual), and move dual towards p."""
        raise NotImplementedError

    def dual_norm(self, x: Array, dual: Array) -> float:
        """The largest |dual + Hx| / weight."""
        raise NotImplementedError

    def has_null_space(self) -> bool:
        """Whether some x other than zero costs nothing."""
        return not self.gram.all()

    def null_part(self, x: Array) -> Array:
        """The orthogonal projection of x on the null space of H."""
        if self._constant_axes:
            return np.broadcast_to(x.mean(self._constant_axes, keepdims=True), x.shape).copy()
        spectra = Spectra(x)
        return spectra.filter(spectra.gains(self.gram == 0), x)

    def solve_gram(self, x: Array) -> Array:
        """(HᴴH)⁺x."""
        spectra = Spectra(x)
        if x.dtype not in self._inverses:
            self._inverses[x.dtype] = spectra.gains(pseudo_inverse(self.gram))
        return spectra.filter(self._inverses[x.dtype], x)

    @cached_property
    def _inverses(self) -> dict[np.dtype, Array]:
        return {}

    @cached_property
    def _constant_axes(self) -> tuple[int, ...]:
        """The axes along which x must be constant to cost nothing, if that describes the null space."""
        null = self.gram == 0
        axes = tuple(axis for axis in range(null.ndim) if not np.moveaxis(null, axis, 0)[1:].any())
        return axes if null[tuple(0 if axis in axes else slice(None) for axis in range(null.ndim))].all() else ()
