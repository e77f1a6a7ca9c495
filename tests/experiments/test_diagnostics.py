import tracemalloc
from itertools import combinations

import numpy as np
import pylops
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import csimaging as cs
from csimaging.experiments import diagnostics
from csimaging.experiments.diagnostics import coherence, isometry_lower_bound, point_spread

FORMS = [np.asarray, sparse.csr_array, aslinearoperator, lambda X: pylops.MatrixMult(X, dtype=X.dtype)]


def uneven(kind=float):
    """Columns of very different norms, of which the third is zero."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((8, 12 * (1 + (kind is complex)))).view(kind) * np.logspace(-3, 3, 12)
    X[:, 2] = 0
    return X


def gram(X):
    norms = np.linalg.norm(X, axis=0)
    unit = X / np.where(norms > 0, norms, 1)
    return unit.conj().T @ unit


def exhaustive_delta(X, nonzeros):
    G = gram(X[:, X.any(axis=0)])
    subsets = combinations(range(len(G)), nonzeros)
    return max(np.linalg.norm(G[np.ix_(subset, subset)] - np.eye(nonzeros), 2) for subset in subsets)


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("form", FORMS)
def test_every_kind_of_operator_matches_dense_algebra(form, kind, monkeypatch):
    monkeypatch.setattr(diagnostics, "_BLOCK_ENTRIES", 40)
    X = uneven(kind)
    assert coherence(form(X)) == pytest.approx(np.abs(np.triu(gram(X), 1)).max())
    np.testing.assert_allclose(point_spread(form(X), 4), gram(X)[:, 4], atol=1e-12)
    assert isometry_lower_bound(form(X), 3, samples=40) == pytest.approx(exhaustive_delta(X, 3))


def test_known_values():
    assert coherence(cs.SpikesAndSinusoids(64)) == pytest.approx(1 / 8)
    assert isometry_lower_bound(cs.SpikesAndSinusoids(64), 2, samples=10) == pytest.approx(1 / 8)
    assert coherence(np.diag([1, 2, 3])) == coherence(np.ones((3, 1))) == coherence(np.zeros((3, 3))) == 0
    assert coherence([[1, -2], [2, -4]]) == pytest.approx(1)
    assert isometry_lower_bound(np.ones((2, 5)), 4) == pytest.approx(3)


def test_a_fourier_mask_spreads_a_point_by_its_transform_at_any_size():
    mask = cs.masks.variable_density((160, 129), ratio=0.2, seed=0)
    expected = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(mask))) / mask.mean()
    A = cs.PartialFourier(mask)
    np.testing.assert_allclose(point_spread(A), expected, atol=1e-6)
    np.testing.assert_allclose(point_spread(A, (81, 60)), np.roll(expected, (1, -4), (0, 1)), atol=1e-6)
    assert coherence(A) == pytest.approx(np.sort(np.abs(expected), axis=None)[-2])


def test_a_product_of_our_operators_matches_its_matrix():
    A = cs.PartialFourier(cs.masks.variable_density((16, 16), ratio=0.4, seed=0)) @ cs.DCT((16, 16))
    G = gram(np.stack([A.matvec(unit) for unit in np.eye(256)], axis=1))
    assert coherence(A) == pytest.approx(np.abs(np.triu(G, 1)).max(), rel=1e-5)
    np.testing.assert_allclose(point_spread(A, 0).ravel(), G[:, 0], atol=1e-5)


def test_samples_give_lower_bounds():
    X = uneven()
    pairs = np.abs(np.triu(gram(X), 1))
    found = [coherence(X, samples=1, seed=seed) for seed in range(8)]
    assert all(np.isclose(pairs, value).any() for value in found)
    assert 0 < min(found) < pairs.max()
    bounds = [isometry_lower_bound(X, 4, samples=1, seed=seed) for seed in range(8)]
    assert 0 < min(bounds) < max(bounds) <= exhaustive_delta(X, 4) + 1e-12
    assert isometry_lower_bound(X, 4, samples=1, seed=7) == bounds[-1]


def test_the_isometry_bound_finds_twin_columns():
    X = np.tile(np.random.default_rng(0).standard_normal((100, 500)), 2)
    assert isometry_lower_bound(X, 2, samples=2) == pytest.approx(1)


def test_probed_norms_cannot_inflate_the_sampled_coherence():
    n = 5000
    A = aslinearoperator(sparse.eye(n + 1, n) + sparse.eye(n + 1, n, -1))
    assert coherence(A, samples=20) == pytest.approx(0.5)


def test_the_gram_matrix_is_never_held_whole():
    X = np.random.default_rng(0).standard_normal((4, 6000))
    tracemalloc.start()
    coherence(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000**2 * 8 / 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: coherence(sparse.eye(20_000)), "pass samples="),
        (lambda: coherence(uneven(), samples=0), "samples must"),
        (lambda: coherence(uneven(), seed=-1), "seed must"),
        (lambda: coherence([[1, np.nan]]), "NaN"),
        (lambda: point_spread(uneven(), 2), "is zero"),
        (lambda: point_spread(uneven(), 12), "at must"),
        (lambda: point_spread(uneven(), (1, 1)), "at must"),
        (lambda: point_spread(uneven(), 1.5), "at must"),
        (lambda: isometry_lower_bound(uneven(), 0), "nonzeros must"),
        (lambda: isometry_lower_bound(uneven(), 12), "only 11 columns"),
        (lambda: isometry_lower_bound(sparse.eye(20_000), 2000), "limited to 1,677"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(cs.InputError, match=cause):
        call()
