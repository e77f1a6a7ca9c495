"""Every kernel against its NumPy twin, and the twins in place of kernels that cannot be compiled."""

import copy
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

import csimaging as cs
from csimaging import _kernels
from csimaging._kernels import (
    bits,
    coil_filter,
    constraint,
    darts,
    differences,
    frames,
    hadamard,
    jit,
    patches,
    projection,
    wavelet,
)
from csimaging._kernels.simd import padded_length, roomy_zeros
from csimaging.data.grid import Grid
from csimaging.imaging.refits import patch_groups
from csimaging.operators._wavelet_filters import polyphase_taps
from csimaging.operators.kspace.plane_filter import PlaneFilter
from csimaging.priors.catalogue import as_prior
from csimaging.priors.frame_penalty import FramePenalty
from csimaging.solvers import parametric


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def roomy(values, dtype=None):
    array = roomy_zeros(values.shape, dtype or values.dtype)
    array[...] = values
    return array


def compare(kernel, arguments, outputs=(), tol=1e-11):
    """Run both on the same arguments, and compare the results and the arguments at the places ``outputs``."""
    copies = copy.deepcopy(arguments)
    found, expected = kernel(*arguments), jit.twin_of(kernel)(*copies)
    for ours, theirs in [(found, expected), *((arguments[place], copies[place]) for place in outputs)]:
        if theirs is not None:
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=tol * np.abs(theirs).max(initial=0))
    return found


def compare_calls(monkeypatch, module, name, outputs, tol):
    """Compare whenever the module calls this kernel. Returns a list that gains an entry for each call."""
    kernel, calls = getattr(module, name), []
    monkeypatch.setattr(module, name, lambda *given: calls.append(name) or compare(kernel, given, outputs, tol))
    return calls


def test_each_module_of_kernels_has_its_twins():
    modules = [import_module(f"{_kernels.__name__}.{each.name}") for each in pkgutil.iter_modules(_kernels.__path__)]
    for module in modules:
        own = [value for value in vars(module).values() if getattr(value, "__module__", None) == module.__name__]
        twins = [jit.twin_of(value) for value in own if hasattr(getattr(value, "__wrapped__", None), "py_func")]
        assert twins or not any(hasattr(value, "py_func") for value in own), module.__name__


@pytest.mark.parametrize("action", [frames.DUAL_STEP, frames.MODULI, frames.DUAL_NORM])
@pytest.mark.parametrize("shape", [(9, 19, 1), (2, 16, 2), (5, 3, 5)])
def test_sweep(rng, action, shape):
    (rows, columns, planes), width = shape, padded_length(shape[1])
    channels = np.array([(plane, *band) for band in [(0, 1), (1, 0), (2, 2)] for plane in range(planes)])
    inside = np.arange(width) < columns
    weights = roomy(rng.uniform(1, 4, (rows if planes > 1 else 1, 2, width)) * inside, np.float32)
    state = roomy(rng.normal(size=(rows, 2 if action == frames.MODULI else len(channels), width)) * inside, np.float32)
    image, filters = np.float32(rng.normal(size=shape)), np.float32(rng.normal(size=(3, frames.TAPS)))
    room = roomy_zeros((frames.room_needed(shape[:2], planes, 3, len(channels)),), np.float32)
    starts, twin_state = planes * np.array([0, 2, 3]), state.copy()
    rest = weights, filters, channels, starts, room, 0.3, 1.6
    jit.twin_of(frames.sweep)(action, image, np.zeros_like(image), twin_state, *rest)
    compare(frames.sweep, (action, image, np.zeros_like(image), state, *rest), [2], 1e-5)
    np.testing.assert_allclose(state[..., :columns], twin_state[..., :columns], atol=1e-4)


@pytest.mark.parametrize(("size", "planes"), [(2, 1), (3, 2)])
def test_patches(rng, monkeypatch, size, planes):
    calls = compare_calls(monkeypatch, patches, "sum_precisions", [0], 1e-4)
    stencil, padded = roomy_zeros((7, 25, 19), np.float32), roomy(rng.normal(size=(planes, 11, 23)), np.float32)
    offsets, nearness = np.array(list(np.ndindex(5, 5))) - 2, np.float32(rng.uniform(0.1, 1, 25))
    patches.add_precisions(stencil, padded, size, offsets, nearness, 0.05, 0.3, 1, 7)
    assert calls
    compare(patches.apply_stencil, (stencil, padded[0], np.empty((7, 19), np.float32)), [2], 1e-5)


def test_bits(rng, monkeypatch):
    calls = [
        compare_calls(monkeypatch, bits, *each) for each in [("add_product", [3], 1e-12), ("transpose_into", [1], 0)]
    ]
    words = rng.integers(2**32, size=bits.empty_words(130, 1100).shape, dtype=np.uint32)
    bits.multiply(words, rng.normal(size=1100))
    bits.transposed(words)
    assert all(calls)


@pytest.mark.parametrize("name", ["filter_lines", "filter_planes"])
@pytest.mark.parametrize("shape", [(60, 11), (14, 20), (13, 9)])
def test_coil_filter(rng, monkeypatch, name, shape):
    x, *maps = np.complex64(rng.normal(size=(4, 2, *shape, 2)) @ [1, 1j])
    diagonal = (rng.random((shape[0], 1)) < 0.5) * (np.ones(shape) if name == "filter_lines" else rng.random(shape))
    plane = PlaneFilter(diagonal, shape)
    compiled, twin, calls = plane.apply(x, maps := plane.laid_out(np.array(maps))), getattr(coil_filter, name), []
    monkeypatch.setattr(coil_filter, name, lambda *given: calls.append(jit.twin_of(twin)(*given)))
    np.testing.assert_allclose(compiled, plane.apply(x, maps), atol=1e-4)
    assert calls


@pytest.mark.parametrize("name", ["haar", "db4"])
@pytest.mark.parametrize(("rows", "columns"), [(8, 12), (7, 5), (1, 9), (2, 1)])
def test_wavelet(rng, name, rows, columns):
    taps, stride = polyphase_taps(name), columns + 2
    for kernel, output in [(wavelet.analyse, 3), (wavelet.synthesise, 0)]:
        image, coef, work = (rng.normal(size=size) for size in (rows * columns, rows * stride, 4 * columns + 8))
        compare(kernel, (image, rows, columns, coef, stride, taps, work), [output])


def test_darts(rng):
    compare(darts.throw_darts, (rng.permutation(15 * 22), rng.uniform(0.5, 4, (15, 22))))


def test_hadamard(rng):
    compare(hadamard.two_bits, (rng.normal(size=64), *np.zeros((4, 16))), [1, 2, 3, 4])


@pytest.mark.parametrize("source", [None, 30])
def test_projection(rng, monkeypatch, source):
    A, y = cs.Radon((14, 19), rng.uniform(0, 360, 9), source, bins=23), rng.normal(size=(9, 23))
    found = A.forward(A.adjoint(y)), A.linear_image(y)
    for name in ("trace_rays", "sum_views"):
        monkeypatch.setattr(projection, name, jit.twin_of(getattr(projection, name)))
    np.testing.assert_allclose(A.forward(A.adjoint(y)), found[0], atol=1e-10)
    np.testing.assert_allclose(A.linear_image(y), found[1], atol=1e-5)


def test_pivot(rng, monkeypatch):
    calls = compare_calls(monkeypatch, parametric, "pivot", [3, 4, 5], 1e-7)
    X = rng.normal(size=(25, 60))
    assert cs.dantzig(X, X[:, :6].sum(axis=1) + 0.1 * rng.normal(size=25), sigma=0.1, lam=0.5).converged
    assert calls


BREAKS = {
    "import": "for name in 'vectors', 'permutes', 'butterflies':\n"
    "    sys.modules[f'csimaging._kernels.llvm.{name}'] = None",
    "compile": "from csimaging._kernels.llvm import vectors, permutes, butterflies\n"
    "vectors._address = permutes._permute = butterflies._address = None",
}
SOLVE = """
import numpy as np
import csimaging as cs

truth = np.zeros((16, 16))
truth[3:11, 4:13] = 1
maps = np.stack([np.full((16, 16), 0.6), 0.8 * np.exp(0.2j * np.indices((16, 16))[0])])
for A in cs.Sense(maps, cs.PartialFourier(cs.masks.lines(16, 0.6))), cs.SinglePixel.bernoulli((16, 16), ratio=0.6):
    result = cs.reconstruct(A, cs.measure(A, truth), method="ds", prior="tv", sigma=1e-3, lam=1)
    assert result.converged
    np.testing.assert_allclose(result.solution, truth, atol=0.01)
"""


@pytest.mark.parametrize("stage", BREAKS)
def test_the_picture_is_right_without_llvm(tmp_path, stage):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys\n{BREAKS[stage]}\n{SOLVE}"],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert all(f"{name} could not be compiled" in done.stderr for name in ("sweep", "filter_lines", "add_product"))


def test_an_error_of_compiled_code_is_not_hidden():
    with pytest.raises(MemoryError):
        darts.throw_darts(np.arange(1), np.broadcast_to(1.0, (2**29, 2**30)))


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize(
    ("shape", "geometry"),
    [
        ((1, 11, 21), ((5, 5), (4, 4), (3,))),
        ((3, 9, 10), ((3, 3), (3, 3), (4,))),
        ((1, 5, 6, 7), ((2, 3, 3), (2, 3, 3), (1, 1))),
        ((1, 4, 5), ((6, 6), (4, 4), (2,))),
    ],
)
def test_groups_of_patches(rng, monkeypatch, shape, geometry, dtype):
    matched = compare_calls(monkeypatch, patch_groups, "match_patches", (5,), 0)
    shrunk = compare_calls(monkeypatch, patch_groups, "shrink_groups", (6, 7), 1e-3)
    x = rng.standard_normal((*shape, 2)) @ ([1, 1j] if dtype is np.complex64 else [1, 0])
    x = (x * np.array([1, 0.7, 0.1])[: len(x)].reshape(-1, *[1] * (x.ndim - 1))).astype(dtype)
    groups = patch_groups.PatchGroups(shape[1:], *geometry)
    groups.match(x)
    assert np.linalg.norm(groups.denoise(x, 0.7)) <= 1.001 * np.linalg.norm(x)
    assert matched
    assert shrunk


@pytest.mark.parametrize("prior", ["tv:0,1,2", "tv:0@3+tv:1,2"])
@pytest.mark.parametrize("shape", [(3, 5, 11), (2, 1, 8), (4, 6, 1)])
def test_differences_equal_their_twin_and_the_general_frame(rng, monkeypatch, prior, shape):
    calls = compare_calls(monkeypatch, differences, "sweep_differences", [2, 3], 1e-5)
    quick = as_prior(prior).penalty(Grid.of(shape))
    first, second = np.complex64(rng.normal(size=(2, *shape, 2)) @ [1, 1j])
    found = []
    for penalty in quick, FramePenalty(quick.groups, quick.weights, shape):
        dual = penalty.new_dual(first)
        pulls = [penalty.dual_step(x, dual, 2.0, 1.7) for x in (first, second)]
        found.append(np.r_[np.ravel(pulls), penalty.value(first), penalty.dual_norm(second, dual)])
    np.testing.assert_allclose(*found, rtol=1e-5, atol=1e-5)
    assert len(calls) == 4


def test_step_bounds(rng):
    arrays = [*rng.normal(size=(3, 74)).astype(np.float32), *rng.random((2, 37), np.float32)]
    compare(constraint.step_bounds, (*arrays, np.float32(1.7)), [0, 2], 1e-6)
