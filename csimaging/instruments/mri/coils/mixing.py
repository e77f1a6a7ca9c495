"""Linear mixtures of the coils: to make their noise white, and to make them fewer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array

_FEWEST, _MOST, _ENERGY = 8, 16, 0.999
# The compression is learnt from this many samples.
_STRONGEST = 2304


@dataclass(frozen=True, eq=False)
class VirtualCoils:
    """``mixture`` turns the physical coils into few with white noise, and ``restoring`` turns those back."""

    mixture: Array
    restoring: Array
    notes: tuple[str, ...]

    @classmethod
    def of(cls, pictures: Sequence[Array], covariance: Array | None, how: str = "by the noise scan") -> "VirtualCoils":
        """The virtual coils that suit the (coil, sample) data of all these pictures."""
        count = len(pictures[0])
        notes, white = [], np.eye(count)
        if covariance is not None and covariance.any():
            white = whitening(covariance)[0]
            notes.append(f"the coils' noise is whitened {how}")
        strongest = [each[:, np.argsort(np.abs(each[:, : 2**20]).sum(axis=0))[-_STRONGEST:]] for each in pictures]
        fewer = compression(mix(white, np.concatenate(strongest, axis=1)))
        if len(fewer) < count:
            notes.append(f"{count} coils are compressed to {len(fewer)}")
        return cls(fewer @ white, np.linalg.pinv(white) @ fewer.conj().T, tuple(notes))


def whitening(covariance: Array) -> tuple[Array, float]:
    """W and σ with W·covariance·Wᴴ = σ²I, where σ² is the coils' mean variance. A dead channel is left out."""
    variances, directions = np.linalg.eigh(covariance.astype(np.complex128))
    live = variances > 1e-6 * variances.max()
    sigma = float(np.sqrt(variances[live].mean()))
    return (directions[:, live] * (sigma / np.sqrt(variances[live]))).conj().T, sigma


def compression(samples: Array) -> Array:
    """Orthonormal rows that mix (coil, sample) data into 8 to 16 virtual coils, the fewest that keep their energy."""
    if len(samples) <= _FEWEST:
        return np.eye(len(samples))
    samples = samples.astype(np.complex128)
    energies, directions = np.linalg.eigh(samples @ samples.conj().T)
    needed = np.searchsorted(np.cumsum(energies[::-1]), _ENERGY * energies.sum()) + 1
    return directions[:, ::-1][:, : np.clip(needed, _FEWEST, _MOST)].conj().T


def main_mixture(samples: Array) -> Array:
    """The unit vector along which (coil, sample) data have the most energy, with its largest entry positive."""
    scaled = samples / (np.abs(samples).max() or 1)
    main = np.linalg.eigh(scaled @ scaled.conj().T)[1][:, -1]
    return main * np.exp(-1j * np.angle(main[np.abs(main).argmax()]))


def mix(matrix: Array, coils: Array) -> Array:
    """The matrix applied along the first axis, in the array's precision."""
    return np.tensordot(matrix.astype(np.result_type(coils, np.complex64)), coils, 1)
