"""Every linear map as a PyLops operator. No other module imports PyLops, which is slow to load."""

from functools import wraps
from typing import Any

import pylops
from numpy.typing import DTypeLike

from csimaging._typing import Array, Shape
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import DCTMap, PixelMap
from csimaging.operators.converter import ConverterMap
from csimaging.operators.kspace.fourier import FourierMap
from csimaging.operators.kspace.non_cartesian import NonCartesianMap
from csimaging.operators.kspace.sense import SenseMap
from csimaging.operators.patterns.fringes import FringeMap
from csimaging.operators.patterns.hadamard import HadamardMap
from csimaging.operators.patterns.single_pixel import SinglePixelMap
from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap
from csimaging.operators.wavelets import WaveletMap


class Operator(LinearMap, pylops.LinearOperator):
    """A linear map with the PyLops interface: ``@``, ``.H``, products, ``todense`` and the rest."""

    def __init__(self, dims: Shape, dimsd: Shape, dtype: DTypeLike) -> None:
        LinearMap.__init__(self, dims, dimsd, dtype)
        pylops.LinearOperator.__init__(self, dtype=dtype)

    def __init_subclass__(cls) -> None:
        """Let one name serve both parents: ``adjoint(y)`` is Aᴴy, and ``adjoint()`` is PyLops' operator Aᴴ."""
        super().__init_subclass__()
        apply_adjoint = cls.adjoint

        @wraps(apply_adjoint)
        def adjoint(self: Operator, y: Array | None = None) -> Any:
            return self.H if y is None else apply_adjoint(self, y)

        cls.adjoint = adjoint  # type: ignore[method-assign, assignment]

    def _matvec(self, x: Array) -> Array:
        return self.forward(x.reshape(self.dims)).ravel()

    def _rmatvec(self, y: Array) -> Array:
        return self.adjoint(y.reshape(self.dimsd)).ravel()


class PartialFourier(FourierMap, Operator):
    """y = (Fx)[mask]: the samples of the centred, unitary Fourier transform that a mask keeps, in C order.

    The mask may have any number of axes. ``axes`` names those that are transformed, if not all.
    """


class NonCartesian(NonCartesianMap, Operator):
    """Samples of the centred, unitary Fourier transform along a trajectory (..., 2) in cycles per pixel, in C order."""


class Sense(SenseMap, Operator):
    """y[c] = sampling(maps[c] · x), for maps (coil, *grid) and a ``PartialFourier`` or ``NonCartesian``.

    ``axes`` names the axes of x that the maps span: by default all, or else those that ``sampling`` transforms.
    """


class SinglePixel(SinglePixelMap, Operator):
    """yₖ = Σ patterns[k] · x, for 0/1 or ±1 patterns (reading, row, column). ``bernoulli`` draws them from a seed."""


class Hadamard(HadamardMap, Operator):
    """Hadamard patterns, 0/1 or ±1, in natural, sequency, coarse-first, cake-cutting or scrambled order."""


class Fringes(FringeMap, Operator):
    """Sinusoidal 8-bit patterns, lowest frequency first, each frequency at the phases 0 and π/2."""


class SpikesAndSinusoids(SpikesAndSinusoidsMap, Operator):
    """[I F], with F the unitary DFT of a length or a 2-D shape. A mask keeps some of its rows."""


class Converter(ConverterMap, Operator):
    """yⱼ = Σₖ βₖ exp(2πi k tⱼ / p) / √p at times t in grid steps, with k signed and ordered as by ``fftfreq``."""


class Wavelet(WaveletMap, Operator):
    """The orthonormal basis of periodized wavelets: ``W @ coef`` is an image, and ``W.H @ image`` its coefficients."""


class DCT(DCTMap, Operator):
    """The orthonormal cosine basis: ``C @ coef`` is an image, and ``C.H @ image`` its DCT-II."""


class Pixels(PixelMap, Operator):
    """The identity, as a basis."""
