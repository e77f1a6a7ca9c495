"""Groups of like patches, by sorting and by eigenvectors."""

import numpy as np

from csimaging._kernels.groups import FAINT
from csimaging._typing import Array


def match_patches(guide: Array, barred: Array, corners: Array, patch: Array, strips: Array, groups: Array) -> None:
    count = groups.shape[1]
    for corner, found in zip(corners, groups, strict=True):
        candidates = (corner + strips[:, None] + np.arange(count)).ravel()
        candidates = candidates[(barred[candidates] == 0) & (candidates != corner)]
        differences = guide[:, candidates[:, None] + patch] - guide[:, None, corner + patch]
        nearest = candidates[np.argsort(np.square(differences).sum(axis=(0, 2)), kind="stable")[: count - 1]]
        found[:] = corner
        found[1 : 1 + len(nearest)] = nearest


def shrink_groups(image: Array, groups: Array, patch: Array, mixes: Array, parts: int, knee: float, total: Array,
                  weights: Array, room: Array) -> None:  # fmt: skip
    for number, group in enumerate(groups):
        places = patch[:, None] + group
        mix = mixes[number] if len(mixes) else np.eye(len(image))
        planes = np.tensordot(mix, image[:, places].astype(np.float64), 1)
        channels = planes if parts == 1 else planes[::2] + 1j * planes[1::2]
        is_weak = (np.square(np.abs(channels)).sum(axis=(1, 2)) < 2 * knee) & bool(len(mixes))
        is_kept = np.r_[True, ~np.logical_or.accumulate(is_weak[1:])]
        means = channels.mean(axis=2, keepdims=True)
        left, sizes, right = np.linalg.svd(channels - means, full_matrices=False)
        gains = sizes**4 / (sizes**4 + knee**2) * is_kept[:, None]
        gains *= np.sum(sizes**4, axis=1, keepdims=True) >= (FAINT * knee) ** 2
        channels = (left * (gains * sizes)[:, None]) @ right + means * is_kept[:, None, None]
        planes = channels if parts == 1 else np.stack([channels.real, channels.imag], 1).reshape(planes.shape)
        weight = 1 / (1 + gains.sum())
        np.add.at(weights, group, weight)
        np.add.at(total, (np.arange(len(total))[:, None, None], places), weight * np.tensordot(mix.T, planes, 1))
