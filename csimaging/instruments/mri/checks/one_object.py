"""Coils see one object, each through a smooth weight. Slices and echoes do not."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.coils.calibration import calibration_block
from csimaging.operators.kspace.fourier import centred_ifft

_PATCH = 4
_WIDEST, _NARROWEST = 64, 16
# In measured scans coils leave up to 0.01, and slices or echoes 0.03 or more.
_MOST_UNEXPLAINED = 0.02


def unlike_coils(kspace: Array, mask: Array, sigma: float) -> str | None:
    """The warning for (coil, row, column) k-space whose channels differ by more than smooth weights and noise."""
    if unexplained(kspace, mask, sigma) < _MOST_UNEXPLAINED:
        return None
    return (
        f"the {len(kspace)} channels that are combined as coils do not see one object; "
        "if they are slices, echoes or repetitions, say so with --axes"
    )


def unexplained(kspace: Array, mask: Array, sigma: float) -> float:
    """Of the difference between the channels, the share that is neither noise nor a weight linear in each patch."""
    # Aliasing also makes coils differ, so only the fully sampled centre can tell.
    block = kspace[:, *calibration_block(mask, _WIDEST)]
    rows, columns = (n // _PATCH * _PATCH for n in block.shape[1:])
    if min(rows, columns) < _NARROWEST:
        return 0.0
    window = np.sqrt(np.outer(*(np.hanning(n + 2)[1:-1] for n in (rows, columns))))
    pictures = centred_ifft(block[:, :rows, :columns] * window).astype(np.complex128)
    coils, noise = len(pictures), sigma**2 * np.sum(window**2)
    flat = pictures.reshape(coils, -1)
    energies = np.linalg.eigvalsh(flat @ flat.conj().T)
    patches = pictures.reshape(coils, rows // _PATCH, _PATCH, columns // _PATCH, _PATCH)
    # The weights jump where the field of view wraps around, so the border is left out.
    patches = patches.transpose(1, 3, 2, 4, 0)[1:-1, 1:-1].reshape(-1, _PATCH**2, coils)
    shared = np.linalg.eigh(patches @ patches.conj().swapaxes(1, 2))[1][..., -1:]
    ramps = np.stack([np.ones(_PATCH**2), *np.indices((_PATCH, _PATCH)).reshape(2, -1)], axis=1)
    fitted = np.linalg.qr(shared * ramps)[0].conj().swapaxes(1, 2) @ patches
    left = (np.abs(patches) ** 2).sum(axis=(1, 2)) - (np.abs(fitted) ** 2).sum(axis=(1, 2))
    noise *= len(left) * _PATCH**2 / (rows * columns)
    # Sigma is only a bound. Noise also leaves about as much in one patch as in another.
    residual = left.sum() - min(1.5 * (coils - 1) * noise, 2 * len(left) * np.median(left))
    # A coarser picture has wider patches, in which a coil's weight is less linear.
    fineness = min(1, min(rows, columns) / 48) ** 2
    return float(fineness * residual / (energies[:-1].sum() + 1e-3 * energies.sum() + 1e-300))
