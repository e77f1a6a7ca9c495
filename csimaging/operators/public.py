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
from csimaging.operators.optics.blur import BlurMap
from csimaging.operators.optics.codes import CodedExposureMap
from csimaging.operators.patterns.fringes import FringeMap
from csimaging.operators.patterns.hadamard import HadamardMap
from csimaging.operators.patterns.single_pixel import SinglePixelMap
from csimaging.operators.radon import RadonMap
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
    """Cartesian MRI: the samples of k-space that a mask keeps.

    ``A @ image`` is ``kspace[mask]``, flat and in row-major order, and ``A.H @ y`` is the zero-filled picture. The
    Fourier transform is unitary, with the origin of both the image and k-space at ``n // 2``.

    Args:
        mask: Booleans, or zeros and ones, over centred k-space. It has the image's shape, with any number of axes.
        axes: The axes to transform, such as ``(1, 2)`` for a series of frames. By default it is all of them.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.PartialFourier(cs.masks.lines(32, ratio=0.25))
        >>> y = A @ cs.phantoms.shepp_logan(32)
        >>> y.shape, (A.H @ y).shape
        ((256,), (32, 32))
    """


class NonCartesian(NonCartesianMap, Operator):
    """Non-Cartesian MRI: samples of k-space along a trajectory, by the NUFFT. It needs the ``mri`` extra.

    ``A @ image`` is flat, in the trajectory's row-major order. On grid points it equals ``PartialFourier``.
    ``density_compensation`` gives the weights for a gridded picture.

    Args:
        trajectory: Coordinates of shape (..., 2), or (..., 3) for a volume, in the image's axis order. They are in
            cycles per pixel, from −0.5 to 0.5.
        shape: The image's (rows, columns), or (slices, rows, columns).
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.NonCartesian(cs.trajectories.golden_angle(spokes=13, samples=64), (32, 32))
        >>> (A @ cs.phantoms.shepp_logan(32)).shape
        (832,)
    """


class Sense(SenseMap, Operator):
    """Parallel MRI: several receive coils, each of which sees the image through its own sensitivity.

    ``A @ image`` has shape (coil, sample), and its row c is ``sampling @ (maps[c] * image)``.

    Args:
        maps: The coil sensitivities, with the coils first, such as (coil, row, column).
        sampling: The ``PartialFourier`` or ``NonCartesian`` operator that all the coils share.
        axes: The axes of the image that the maps span. By default they span all, or else those that ``sampling``
            transforms, and then every frame shares them.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> A = cs.Sense(np.ones((4, 32, 32)) / 2, cs.PartialFourier(cs.masks.lines(32, ratio=0.25)))
        >>> (A @ cs.phantoms.shepp_logan(32)).shape
        (4, 256)
    """


class Radon(RadonMap, Operator):
    """Tomography: the line integrals of a picture along the rays of a parallel or a fan beam.

    ``A @ image`` is the sinogram, of shape (view, bin), with lengths in pixels. The rotation axis is the pixel at
    ``n // 2``. A parallel beam gives the transpose of ``skimage.transform.radon``. The adjoint is exact.

    Args:
        shape: The picture's (rows, columns), or the side of a square.
        angles: The angle of each view in degrees, in any order.
        source_distance: For a fan beam, the pixels from its source to the axis. Bins are one pixel wide at the axis.
        bins: The width of the detector. By default it is the picture's.
        centre: The bin on which the axis projects. By default it is ``bins // 2``.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.Radon(32, angles=[0, 45, 90, 135])
        >>> (A @ cs.phantoms.shepp_logan(32)).shape
        (4, 32)
    """


class Blur(BlurMap, Operator):
    """A microscope, a telescope or a lensless camera: the scene under a point-spread function.

    ``A @ image`` mirrors the picture at its edges. ``reconstruct`` takes the scene past them as unknown instead, so
    nothing wraps or rings, unless it is given your own prior or refit.

    Args:
        shape: The picture's (rows, columns), or (slices, rows, columns).
        psf: The point-spread function, with as many axes, on the picture's grid. Its origin is at ``n // 2``.
        step: The picture's pixels along each side of a sensor's pixel, which records their mean.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> A = cs.Blur((32, 32), np.ones((5, 5)) / 25, step=2)
        >>> (A @ cs.phantoms.shepp_logan(32)).shape
        (16, 16)
    """


class CodedExposure(CodedExposureMap, Operator):
    """A film or a spectral cube in one snapshot: each frame or band passes its own mask, and the sensor adds them up.

    Args:
        codes: The masks, (frame, row, column); or (snapshot, frame, row, column) for several snapshots of one cube.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> A = cs.CodedExposure(np.random.default_rng(0).integers(0, 2, (8, 32, 32)))
        >>> A.dims, A.dimsd
        ((8, 32, 32), (32, 32))
    """


class SinglePixel(SinglePixelMap, Operator):
    """A single-pixel camera: each reading is the scene's total under one stored binary pattern.

    ``SinglePixel.bernoulli`` draws random patterns. ``patterns`` gives the patterns as an array, and ``head`` and
    ``take`` give the operator of some of them.

    Args:
        patterns: An array of shape (reading, row, column), all 0 and 1 or all −1 and 1. It is held as bits, and may
            have up to 2³⁴ entries, which is 512 × 512 at a ratio of 0.25.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> A = cs.SinglePixel([[[1, 1], [0, 0]], [[1, 0], [1, 0]]])
        >>> (A @ np.array([[1.0, 2.0], [3.0, 4.0]])).tolist()
        [3.0, 4.0]
    """


class Hadamard(HadamardMap, Operator):
    """A single-pixel camera that shows Hadamard patterns, computed by the fast transform with no stored matrix.

    Every order starts with the all-on pattern:

    - ``"natural"`` has the rows of ``scipy.linalg.hadamard``.
    - ``"sequency"`` has k sign changes in row k, read as one long line. A partial scan resolves one axis first.
    - ``"coarse-first"`` has the lowest sequencies along both axes first. This is the order for a partial scan.
    - ``"cake-cutting"`` has the fewest connected regions first, with ties in natural order.
    - ``"scrambled"`` has its pixels and rows shuffled.

    ``patterns`` gives the patterns as an array, and ``head`` and ``take`` give the operator of some of them.

    Args:
        shape: The scene's (rows, columns), or the side of a square. The sides must be powers of two, unless the order
            is scrambled.
        order: One of the orders above.
        count: How many patterns to keep, from the start. With neither this nor ``ratio``, it is the full set.
        ratio: Patterns per pixel, above 0 and at most 1, in place of ``count``.
        seed: Seeds the scrambled order.
        signed: Whether the patterns are −1 and 1, rather than 0 and 1.
        column_major: Whether a row of the matrix fills the picture column by column, as MATLAB's ``reshape`` does.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.Hadamard((16, 16), "coarse-first", ratio=0.25)
        >>> (A @ cs.phantoms.shepp_logan(16)).shape
        (64,)
    """


class Fringes(FringeMap, Operator):
    """A single-pixel camera that shows sinusoidal 8-bit patterns, computed by the FFT.

    The lowest frequency comes first, and each is shown at the phases 0 and π/2, so the full set has one pattern for
    each pixel. ``patterns`` gives the patterns as an array, and ``head`` and ``take`` give the operator of some of
    them.

    Args:
        shape: The scene's (rows, columns), or the side of a square.
        count: How many patterns to keep, from the start. With neither this nor ``ratio``, it is the full set.
        ratio: Patterns per pixel, above 0 and at most 1, in place of ``count``.
        signed: Whether the patterns run from −1 to 1, rather than from 0 to 1.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.Fringes((12, 16), count=20)
        >>> A.patterns().shape, (A @ cs.phantoms.shepp_logan((12, 16))).shape
        ((20, 12, 16), (20,))
    """


class SpikesAndSinusoids(SpikesAndSinusoidsMap, Operator):
    """The dictionary ``[I F]``, which makes a signal or a picture from points and periodic texture.

    It takes coefficients of shape ``(2, *shape)``: the spikes, and then the spectrum. It gives the kept entries of
    ``coef[0] + F coef[1]``, flat and in row-major order, where F is the unitary DFT with its origin at 0. ``parts``
    gives the two components, and ``sample`` the kept entries of a signal.

    Args:
        shape: The length of a signal, or a picture's (rows, columns).
        mask: Booleans of that shape, true for the entries that were measured. By default all were.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import csimaging as cs
        >>> A = cs.SpikesAndSinusoids((16, 16), mask=cs.masks.uniform(16, ratio=0.5))
        >>> A.dims, A.dimsd
        ((2, 16, 16), (128,))
    """


class Converter(ConverterMap, Operator):
    """A sub-Nyquist converter: from a spectrum β of length p to samples of its signal at any times.

    The sample at time t is ``Σₖ βₖ exp(2πikt/p) / √p``. β is ordered as by ``numpy.fft.fftfreq``, so its upper half
    holds the negative frequencies.

    Args:
        times: The times of the samples, as a 1-D array in grid steps. They need not be whole numbers.
        length: p, the number of grid points and of frequencies.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> A = cs.Converter([0, 0.5, 2], length=4)
        >>> (A @ np.array([0.0, 2.0, 0.0, 0.0])).real.round(3).tolist()
        [1.0, 0.707, -1.0]
    """


class Wavelet(WaveletMap, Operator):
    """The orthonormal basis of periodized wavelets: ``W @ coef`` is an image, and ``W.H @ image`` its coefficients.

    The coarsest band lies in the first corner, and ``bands`` labels them all. Where a length is odd, its last sample
    passes to the next level unchanged.

    Args:
        shape: The shape of the image and of its coefficients, with any number of axes. A lone number is a 1-D length.
        wavelet: ``"haar"``, ``"dbN"``, ``"symN"`` or ``"coifN"``, with a number for N, as in PyWavelets.
        levels: The number of levels. By default there are as many as leave the coarsest band about a filter long.
        axes: The axes to transform. By default it is all of them.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> image = cs.phantoms.shepp_logan(32)
        >>> W = cs.Wavelet(image.shape, "haar")
        >>> np.allclose(W @ (W.H @ image), image)
        True
    """


class DCT(DCTMap, Operator):
    """The orthonormal cosine basis: ``C @ coef`` is an image, and ``C.H @ image`` its DCT-II.

    ``bands`` labels the coefficients by octave.

    Args:
        shape: The shape of the image and of its coefficients, with any number of axes. A lone number is a 1-D length.
        axes: The axes to transform. By default it is all of them.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> (cs.DCT((2, 2)).H @ np.ones((2, 2))).round(3).tolist()
        [[2.0, 0.0], [0.0, 0.0]]
    """


class Pixels(PixelMap, Operator):
    """The identity as a basis, for scenes that are sparse as they stand. Its ``bands`` are all 0.

    Args:
        shape: The shape of the image and of its coefficients, with any number of axes. A lone number is a 1-D length.
        axes: Taken as by the other bases. It does not change the result.
        dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> (cs.Pixels(3) @ np.array([1.0, 0.0, 2.0])).tolist()
        [1.0, 0.0, 2.0]
    """
