"""Coil maps fitted to a moving series, as in JSENSE (Ying and Sheng, Magnetic Resonance in Medicine 57, 2007).

Pooled k-space is that of no one picture if the object changes, so its maps are biased. Here a rough solve of all the
frames alternates with a least-squares fit of polynomial maps. Both see only the centre of k-space, on a small grid.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.ndimage import map_coordinates

from csimaging._typing import Array, Shape
from csimaging.data.grid import Grid
from csimaging.imaging.problem import Problem
from csimaging.imaging.selector import make_program
from csimaging.instruments.mri.coils.calibration import centre
from csimaging.instruments.mri.coils.mixing import main_mixture, mix
from csimaging.instruments.mri.coils.pooling import FrameSamples
from csimaging.operators.kspace.fourier import FourierMap
from csimaging.operators.kspace.sense import SenseMap
from csimaging.operators.stacks import BlockDiagonal
from csimaging.priors.catalogue import as_prior
from csimaging.solvers.admm import Admm

# The side of the small grid. Maps spread the image's spectrum, so the samples stop this far short of its edge.
_SIDE, _MARGIN = 64, 3
_MOST_FRAMES = 12
# Polynomials along each axis: of the maps, and of the smoother field that sets their phase.
_TERMS, _PHASE_TERMS = 8, 4
_ROUNDS, _STEPS = 2, 30
_PRIOR = "tv:frame@2+tv"
# The width of the rough solve's constraint, as a share of the image's peak.
_BOUND = 0.003
_HELD_SHARE = 0.1


def refined_maps(frames: Sequence[FrameSamples], candidates: Mapping[str, Array]) -> tuple[Array, str]:
    """Of these maps and a refinement of the best, those that best predict held-out samples; and their note."""
    shape = frames[0].sampling.dims
    small = tuple(min(n, _SIDE) for n in shape)
    trial = _Trial(_central_run(frames, small))
    if not trial.is_possible:
        origin = list(candidates)[-1]
        return candidates[origin], origin
    coarse = {origin: _unit(_resampled(maps, small)) for origin, maps in candidates.items()}
    solved = {origin: trial.solve(maps) for origin, maps in coarse.items()}
    origin = min(solved, key=lambda origin: solved[origin][1])
    (x, least), maps, best = solved[origin], coarse[origin], None
    for _ in range(_ROUNDS):
        turn = _smoothing_phase(maps, np.abs(x).mean(axis=0))
        terms = _fitted_terms(trial.training, x * turn.conj())
        maps = _in_phase(_polynomials(terms, small), coarse[origin])
        x, error = trial.solve(maps)
        if not error < least:
            break
        best, least = terms, error
    if best is None:
        return candidates[origin], origin
    return _in_phase(_polynomials(best, shape), candidates[origin]), f"{origin}, refined by a fit to the frames"


class _Trial:
    """Frames with some samples held out, on which maps are compared."""

    def __init__(self, frames: Sequence[FrameSamples]) -> None:
        self.training: list[FrameSamples] = []
        self._held: list[tuple[int, FrameSamples]] = []
        for number, (sampling, y) in enumerate(frames):
            held = sampling.hold_out(_HELD_SHARE, np.random.default_rng(number))
            if held.any() and not held.all():
                self._held.append((len(self.training), FrameSamples(sampling.without(~held), y[:, held])))
                sampling, y = sampling.without(held), y[:, ~held]
            weighted, gains = sampling.density_weighted() or (sampling, 1)
            self.training.append(FrameSamples(weighted, y * gains))
        self.is_possible = len(frames) > 1 and bool(self._held) and any(frame.y.any() for frame in self.training)

    def solve(self, maps: Array) -> tuple[Array, float]:
        """The rough (frame, row, column) image under these maps, and its squared error on the held-out samples."""
        A = BlockDiagonal([SenseMap(maps, frame.sampling) for frame in self.training])
        y = np.concatenate([frame.y.ravel() for frame in self.training])
        problem = Problem(A, y, grid=Grid.of(A.dims, (1, 2)))
        program = make_program(problem, as_prior(_PRIOR), _BOUND * problem.scale * np.sqrt(problem.gain))
        x = problem.unscaled(Admm(program, problem.linear.astype(program.equations.rhs.dtype)).advance(_STEPS))
        misses = (held.sampling.forward_batch(maps * x[number]) - held.y for number, held in self._held)
        return x, float(sum(np.vdot(miss, miss).real for miss in misses))


def _central_run(frames: Sequence[FrameSamples], small: Shape) -> list[FrameSamples]:
    """Consecutive frames around the strongest, with the samples that the small grid holds, scaled to a peak of 1."""
    peaks = [float(np.abs(frame.y).max(initial=0)) for frame in frames]
    first = max(min(int(np.argmax(peaks)) - _MOST_FRAMES // 2, len(frames) - _MOST_FRAMES), 0)
    shape = frames[0].sampling.dims
    inner = tuple(m if m == n else m - 2 * _MARGIN for m, n in zip(small, shape, strict=True))
    run = []
    for sampling, y in frames[first : first + _MOST_FRAMES]:
        if sampling.on_grid():
            mask = np.zeros(shape, bool)
            mask[centre(shape, inner)] = sampling.mask[centre(shape, inner)]
            inside, path = mask[sampling.mask], None
        else:
            path = sampling.trajectory.reshape(-1, 2) * shape
            inside = (np.abs(path) <= np.divide(inner, 2)).all(axis=1)
        if inside.any():
            part = (
                FourierMap(mask[centre(shape, small)]) if path is None else type(sampling)(path[inside] / small, small)
            )
            run.append(FrameSamples(part, y[:, inside] / (max(peaks) or 1)))
    return run


def _smoothing_phase(maps: Array, brightness: Array) -> Array:
    """The phase at each pixel that makes the maps smoothest. ESPIRiT's hold the image's phase, which may be rough."""
    basis = _basis(maps.shape[1:], _PHASE_TERMS).reshape(-1, brightness.size)
    weighted = basis * (brightness.ravel() + 0.01 * brightness.max())
    projection = np.linalg.pinv(weighted @ basis.T) @ weighted
    flat = maps.reshape(len(maps), -1)
    turn = np.exp(-1j * np.angle(mix(main_mixture(flat * brightness.ravel()).conj(), flat)))
    for _ in range(20):
        smooth = (flat * turn) @ projection.T @ basis
        turn = np.exp(1j * np.angle((flat.conj() * smooth).sum(axis=0)))
    return turn.reshape(brightness.shape)


def _fitted_terms(frames: Sequence[FrameSamples], x: Array) -> Array:
    """The (coil, row term, column term) coefficients of the maps under which x best explains the frames."""
    basis = _basis(x.shape[1:], _TERMS).astype(np.float32)
    gram, right = np.zeros((len(basis), len(basis)), complex), np.zeros((len(basis), len(frames[0].y)), complex)
    for (sampling, y), image in zip(frames, x.astype(np.complex64), strict=True):
        seen = basis * image
        rows = seen.reshape(len(seen), -1).conj()
        gram += rows @ sampling.normal_batch(seen).reshape(len(seen), -1).T
        right += rows @ sampling.adjoint_batch(y.astype(np.complex64)).reshape(len(y), -1).T
    ridge = 1e-5 * (np.trace(gram).real or 1) / len(gram)
    return np.linalg.solve(gram + ridge * np.eye(len(gram)), right).T.reshape(-1, _TERMS, _TERMS)


def _legendre(length: int, terms: int) -> Array:
    """(pixel, term), at the same places in the field of view whatever the length."""
    return legvander((np.arange(length) - length // 2) * 2 / length, terms - 1)


def _basis(shape: Shape, terms: int) -> Array:
    return np.einsum("ia,jb->abij", *(_legendre(n, terms) for n in shape)).reshape(-1, *shape)


def _polynomials(terms: Array, shape: Shape) -> Array:
    return _unit(_legendre(shape[0], _TERMS) @ terms @ _legendre(shape[1], _TERMS).T)


def _in_phase(maps: Array, like: Array) -> Array:
    """The maps with the phase of others, so that they too take up the image's."""
    return (maps * np.exp(1j * np.angle((maps.conj() * like).sum(axis=0)))).astype(np.complex64)


def _resampled(maps: Array, shape: Shape) -> Array:
    places = [(np.arange(m) - m // 2) * n / m + n // 2 for m, n in zip(shape, maps.shape[1:], strict=True)]
    at = np.meshgrid(*places, indexing="ij")
    return np.array([map_coordinates(each, at, order=1, mode="nearest") for each in maps])


def _unit(maps: Array) -> Array:
    return maps / (np.linalg.norm(maps, axis=0) + 1e-30)
