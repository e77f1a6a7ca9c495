"""A user's denoiser of grey planes, as a plug-and-play refit for any picture."""

from dataclasses import dataclass, field

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.plug_and_play import Denoiser, DenoisingRefit, as_channels, from_channels
from csimaging.operators.convolution import blurred

_PHASE_BLUR = 3.0
# Denoising hardly moves the mean. A shift by σ and this share of the range shows other units, or the noise itself.
_MOST_SHIFT = 0.1


@dataclass(frozen=True)
class OwnDenoiser(DenoisingRefit):
    """``function(image, sigma)`` gets one plane at a time, as float32 from 0 to 1, and σ in those units."""

    function: Denoiser = field(kw_only=True, hash=False)
    name, steps = "denoiser", ("plug-and-play refit",)

    def denoiser(self, context: Context, x: Array) -> Denoiser:
        grid = context.problem.grid
        plane = (1, *grid.space_shape)[-2:]

        def denoise(image: Array, level: float) -> Array:
            planes = as_channels(image, grid).reshape(-1, *plane)
            if not np.iscomplexobj(planes):
                return from_channels(self._denoised(planes, level), grid)
            # The part in the smoothed phase looks like a photograph, as the plain real part does not.
            phase = np.exp(1j * np.angle(blurred(planes, _PHASE_BLUR, (1, 2)))).astype(planes.dtype)
            planes = planes * phase.conj()
            planes.real, planes.imag = np.split(self._denoised(np.concatenate([planes.real, planes.imag]), level), 2)
            return from_channels(planes * phase, grid)

        return denoise

    def _denoised(self, planes: Array, level: float) -> Array:
        """All planes share one scale, which clips nothing."""
        low = min(float(planes.min()), 0.0)
        span = max(float(planes.max()) - low, level)
        clean = [self._checked(((plane - low) / span).clip(0, 1), level / span) for plane in planes]
        return low + span * np.array(clean, planes.dtype)

    def _checked(self, plane: Array, sigma: float) -> Array:
        returned = self.function(plane.astype(np.float32, order="C"), float(sigma))
        clean = np.asarray(returned)
        if clean.shape != plane.shape:
            got = f"shape {clean.shape}" if clean.ndim else type(returned).__name__
            raise InputError(f"the denoiser must return an array of its image's shape {plane.shape}, not {got}")
        if clean.dtype.kind != "f":
            raise InputError(f"the denoiser must return real floats, not {clean.dtype}")
        if not np.isfinite(clean).all():
            raise InputError(f"the denoiser returned NaN or infinite values at sigma {sigma:.3g}")
        before, after = plane.mean(dtype=float), clean.mean(dtype=float)
        if abs(after - before) > _MOST_SHIFT + sigma:
            raise InputError(
                f"the denoiser moved its image's mean from {before:.3g} to {after:.3g}; "
                "it must return the clean image, on the same scale of 0 to 1"
            )
        return clean
