"""Several linear maps as one, with their measurements end to end. Each ability holds if all the members have it."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from csimaging._threads import in_parallel
from csimaging._typing import Array, Shape
from csimaging.operators.base import LinearMap
from csimaging.operators.products import reshaped

# With this many different samplings there are enough readouts to hold out whole ones.
_FEWEST_FOR_READOUTS = 4


class _Joined(LinearMap):
    def __init__(self, members: Sequence[LinearMap], dims: Shape) -> None:
        self.members = tuple(members)
        edges = [0, *accumulate(member.shape[0] for member in members)]
        self._rows = [slice(*pair) for pair in pairwise(edges)]
        super().__init__(dims, (edges[-1],), np.result_type(*(member.dtype for member in members)))

    def density_weighted(self) -> tuple[LinearMap, Array] | None:
        found = [member.density_weighted() for member in self.members]
        if not any(found):
            return None
        pairs = [weighted or (member, np.ones(1)) for weighted, member in zip(found, self.members, strict=True)]
        gains = _flat([np.broadcast_to(gain, member.dimsd) for member, gain in pairs])
        return self._of([member for member, _ in pairs]), gains

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return _flat([member.hold_out(share, rng) for member in self.members])

    def without(self, held: Array) -> LinearMap:
        return self._of([member.without(its) for member, its in self._split(held)])

    def sampling_picture(self) -> Array | None:
        return self.members[0].sampling_picture()

    def _of(self, members: Sequence[LinearMap]) -> LinearMap:
        """The same kind of stack, of other members."""
        raise NotImplementedError

    def _split(self, y: Array) -> Iterator[tuple[LinearMap, Array]]:
        return ((A, y.ravel()[rows].reshape(A.dimsd)) for A, rows in zip(self.members, self._rows, strict=True))


class Stack(_Joined):
    """[A₁; A₂; …]: several instruments that look at one scene."""

    def __init__(self, members: Sequence[LinearMap]) -> None:
        dims = max((member.dims for member in members), key=len)
        super().__init__([reshaped(member, dims) for member in members], dims)

    def forward(self, x: Array) -> Array:
        return _flat([member.forward(x) for member in self.members])

    def adjoint(self, y: Array) -> Array:
        return _total([member.adjoint(its) for member, its in self._split(y)])

    def normal(self, x: Array) -> Array:
        return _total([member.normal(x) for member in self.members])

    def columns(self, index: Array) -> Array:
        return np.concatenate([member.columns(index) for member in self.members])

    def column_norms(self) -> Array | None:
        norms = _all([member.column_norms() for member in self.members])
        return None if norms is None else np.linalg.norm(norms, axis=0)

    def fourier_diagonal(self) -> Array | None:
        diagonals = _all([member.fourier_diagonal() for member in self.members])
        return None if diagonals is None else _total(diagonals)

    def on_grid(self) -> bool:
        return self.fourier_diagonal() is not None and all(member.on_grid() for member in self.members)

    def spatial_axes(self) -> tuple[int, ...] | None:
        return next(filter(None, (member.spatial_axes() for member in self.members)), None)

    def _of(self, members: Sequence[LinearMap]) -> LinearMap:
        return Stack(members)


class BlockDiagonal(_Joined):
    """diag(A₁, A₂, …): a map for each frame along a new first axis. Frames that differ in shape lie end to end."""

    def __init__(self, members: Sequence[LinearMap]) -> None:
        edges = [0, *accumulate(member.shape[1] for member in members)]
        self._frames = [slice(*pair) for pair in pairwise(edges)]
        self._are_alike = len({member.dims for member in members}) == 1
        super().__init__(members, (len(members), *members[0].dims) if self._are_alike else (edges[-1],))

    def forward(self, x: Array) -> Array:
        return _flat(in_parallel(lambda each: each[0].forward(each[1]), list(self._each(x)), x.size))

    def adjoint(self, y: Array) -> Array:
        return self._joined(in_parallel(lambda each: each[0].adjoint(each[1]), list(self._split(y)), self.shape[1]))

    def normal(self, x: Array) -> Array:
        return self._joined(in_parallel(lambda each: each[0].normal(each[1]), list(self._each(x)), x.size))

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        """Frames that are sampled alike hold out alike, or each would find in the next what it is to predict."""
        pictures = [member.sampling_picture() for member in self.members]
        kinds = [number if picture is None else picture.tobytes() for number, picture in enumerate(pictures)]
        seeds = {kind: int(rng.integers(2**63)) for kind in kinds}
        held = []
        for member, kind in zip(self.members, kinds, strict=True):
            draw = member.hold_out_readouts if len(seeds) >= _FEWEST_FOR_READOUTS else member.hold_out
            held.append(draw(share, np.random.default_rng(seeds[kind])))
            # A frame must keep something.
            held[-1] = held[-1] & (not held[-1].all())
        return _flat(held)

    def column_norms(self) -> Array | None:
        norms = _all([member.column_norms() for member in self.members])
        return None if norms is None else _flat(norms)

    def fourier_diagonal(self) -> Array | None:
        diagonals = _all([member.fourier_diagonal() for member in self.members])
        if diagonals is None or not self._are_alike or any((each != diagonals[0]).any() for each in diagonals):
            return None
        return np.stack(diagonals)

    def with_margin(self) -> LinearMap | None:
        wide = [member.with_margin() for member in self.members]
        return self._of(list(filter(None, wide))) if all(wide) and self._are_alike else None

    def view_response(self) -> Array | None:
        responses = _all([member.view_response() for member in self.members])
        return responses[0] if responses and all(np.array_equal(each, responses[0]) for each in responses) else None

    def linear_image(self, y: Array) -> Array | None:
        frames = _all([member.linear_image(its) for member, its in self._split(y)])
        return None if frames is None else self._joined(frames)

    def on_grid(self) -> bool:
        return all(member.on_grid() for member in self.members)

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        pairs = zip(self._each(x), self._split(y), strict=True)
        frames = _all([member.data_consistent(frame, its) for (member, frame), (_, its) in pairs])
        return None if frames is None else self._joined(frames)

    def spatial_axes(self) -> tuple[int, ...] | None:
        inner = self.members[0].spatial_axes() or range(len(self.members[0].dims))
        return tuple(axis + 1 for axis in inner) if self._are_alike else None

    def _of(self, members: Sequence[LinearMap]) -> LinearMap:
        return BlockDiagonal(members)

    def _each(self, x: Array) -> Iterator[tuple[LinearMap, Array]]:
        flat = x.ravel()
        return ((A, flat[frame].reshape(A.dims)) for A, frame in zip(self.members, self._frames, strict=True))

    def _joined(self, frames: Sequence[Array]) -> Array:
        return _flat(frames).reshape(self.dims)


def _flat(arrays: Sequence[Array]) -> Array:
    return np.concatenate([array.ravel() for array in arrays])


def _total(arrays: Sequence[Array]) -> Array:
    return sum(arrays[1:], arrays[0])


def _all(answers: list[Any]) -> list[Array] | None:
    """The members' answers, unless one has none."""
    return None if any(answer is None for answer in answers) else answers
