"""The checks on a picture's k-space, in the order that names the likeliest cause."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.checks import centres, lines, one_object, trajectory
from csimaging.instruments.mri.checks.noise import edge_sigma


def doubts(acquisition: Acquisition, pooled: tuple[Array, Array] | None = None) -> tuple[str, ...]:
    """The first failed check, if any. One fault often fails later checks too, whose advice would mislead.

    A frame may be too sparse to show the centre of k-space, so that is sought in its series' ``pooled`` k-space and
    mask. Pooled lines come from different frames, and would fail the other checks.
    """
    samples = np.atleast_2d(acquisition.measurements)
    if not 0 < (peak := np.abs(samples).max(initial=0)) < np.inf:
        return ()
    samples = (samples / peak).astype(np.complex64)
    if acquisition.trajectory is not None:
        found = trajectory.misplaced(samples, acquisition.trajectory, acquisition.shape)
    else:
        mask = np.asarray(acquisition.mask, bool)
        kspace = np.zeros((len(samples), *mask.shape), np.complex64)
        kspace[:, mask] = samples
        found = centres.misplaced(*(pooled or (kspace, mask))) or lines.out_of_order(kspace, mask)
        # Given maps are the user's own account of the coils, and need not be smooth.
        if found is None and len(kspace) > 1 and acquisition.maps is None:
            found = one_object.unlike_coils(kspace, mask, edge_sigma(samples, acquisition))
    return () if found is None else (found,)
