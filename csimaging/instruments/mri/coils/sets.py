"""Several sets of maps: which of those given are used, and the one picture that their images make."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array, Shape


@dataclass(frozen=True, eq=False)
class SetCombination:
    """The root sum of squares of the images that ``maps`` (coil, set, *grid) give, in the phase that ``main`` sees."""

    maps: Array
    # A mixture of the coils, which broadcasts against (coil, *grid).
    main: Array

    def __call__(self, x: Array) -> Array:
        coils = np.einsum("cs...,s...->c...", self.maps, x)
        phase = np.angle((self.main.conj() * coils).sum(axis=0))
        return (np.linalg.norm(coils, axis=0) * np.exp(1j * phase)).astype(np.result_type(x, np.complex64))


def usable_sets(given: Array, shape: Shape, *, one_set: bool) -> tuple[Array, tuple[str, ...]]:
    """Given maps without their empty sets, and with no axis of sets if one is left; and a note if any is left out."""
    if given.ndim < len(shape) + 2:
        return given, ()
    filled = [place for place in range(given.shape[1]) if given[:, place].any()] or [0]
    if len(filled) > 1 and not one_set:
        return given[:, filled], ()
    return given[:, filled[0]], (f"of the {len(filled)} sets of maps, the first is used",) * (len(filled) > 1)


def strength_of(maps: Array, shape: Shape) -> Array:
    """At each pixel, the norm of the strongest set of maps."""
    return np.linalg.norm(maps, axis=0).reshape(-1, *shape).max(axis=0)
