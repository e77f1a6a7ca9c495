import warnings
from functools import cache

import numpy as np
import pytest
import scipy.io
from skimage import data as pictures
from skimage import transform

import csimaging as cs

SHAPE = (72, 80)
CAMERA = transform.resize(pictures.camera(), SHAPE)
PHASE = np.exp(1j * (np.linspace(-2, 2, SHAPE[0])[:, None] + np.linspace(-1.5, 1.5, SHAPE[1]) ** 2))


def scan(image, sigma=0.01, ratio=0.35, mask=cs.masks.variable_density, seed=0):
    A = cs.PartialFourier(mask(image.shape, ratio=ratio, seed=seed))
    return A, cs.measure(A, image, sigma=sigma, seed=seed)


def photograph(image, sigma):
    A = cs.SinglePixel.bernoulli(image.shape, ratio=0.4, seed=0)
    return A, cs.measure(A, image, sigma=sigma)


CASES = {
    "real": lambda: scan(CAMERA),
    "with phase": lambda: scan(CAMERA * PHASE, mask=cs.masks.lines),
    "noiseless": lambda: scan(cs.phantoms.shepp_logan(48), sigma=0),
    "single pixel": lambda: photograph(cs.phantoms.shepp_logan(32), 0.1),
    "signed": lambda: scan(CAMERA - 0.5),
    "points with phase": lambda: scan(CAMERA * PHASE),
    "slight phase": lambda: scan(CAMERA * np.exp(0.02j)),
}


@cache
def solved(case):
    A, y = CASES[case]()
    return A, y, cs.reconstruct(A, y)


@pytest.mark.parametrize("case", ["real", "with phase", "noiseless", "single pixel"])
def test_the_choices_give_the_same_picture(case):
    A, y, first = solved(case)
    assert first.converged
    np.testing.assert_array_equal(cs.reconstruct(A, y, **first.choices).image, first.image)


def test_the_certificate_is_that_of_the_dantzig_solve_and_later_steps_are_named():
    A, y, result = solved("points with phase")
    plain = cs.reconstruct(A, y, method="ds", prior=result.prior, sigma=result.sigma, lam=result.lam)
    np.testing.assert_array_equal(result.solution, plain.image)
    assert (result.gap, result.violation, plain.steps) == (plain.gap, plain.violation, ())
    assert any(step.startswith("non-local refit") for step in result.steps)
    assert result.steps[-1] == "measured samples put back"
    np.testing.assert_allclose(A @ result.image.ravel(), y, atol=1e-9)


def test_auto_beats_the_textbook_selector_and_its_own_solve():
    A, y = scan(CAMERA, sigma=0.03)
    result = cs.reconstruct(A, y, truth=CAMERA)
    assert result.psnr > cs.reconstruct(A, y, sigma=0.03, method="ds", prior="tv", truth=CAMERA).psnr + 3
    assert result.psnr > cs.metrics.psnr(result.solution, CAMERA) + 0.5


@pytest.mark.parametrize(
    ("case", "domain"),
    [("real", "real"), ("signed", "real"), ("points with phase", "smooth-phase"), ("slight phase", "smooth-phase")],
)
def test_real_images_come_back_real_and_no_others(case, domain):
    *_, result = solved(case)
    assert result.choices["domain"] == domain
    assert np.iscomplexobj(result.image) == (domain != "real")


def test_points_with_slight_phases_stay_complex():
    phases = np.random.default_rng(0).uniform(-0.3, 0.3, SHAPE)
    stars = cs.phantoms.star_field(SHAPE) * np.exp(1j * phases)
    assert np.iscomplexobj(cs.reconstruct(*scan(stars, sigma=0.002)).image)


@pytest.mark.parametrize(
    ("phantom", "priors"),
    [("shepp-logan", {"tv", "haar-frame"}), ("wavelet-sparse", {"wavelet"}), ("star-field", {"pixels"})],
)
def test_the_prior_suits_the_picture(phantom, priors):
    assert cs.reconstruct(*scan(cs.phantoms.by_name(phantom, 64), sigma=0.001, ratio=0.3)).prior in priors


@pytest.mark.parametrize("kind", ["real", "with phase", "single pixel"])
@pytest.mark.parametrize("method", ["auto", "ds"])
def test_sigma_is_estimated_where_noise_dominates(kind, method):
    if kind == "single pixel":
        sigma, (A, y) = 2.0, photograph(transform.resize(CAMERA, (40, 40)), 2.0)
    else:
        sigma, (A, y) = 0.1, scan(CAMERA * (1 if kind == "real" else PHASE), sigma=0.1)
    assert cs.reconstruct(A, y, method=method, tol=0.2).sigma == pytest.approx(sigma, rel=0.15)


def test_cross_validation_finds_a_better_lam_than_the_textbook():
    A, y = scan(CAMERA, sigma=0.02)
    chosen, textbook = (
        cs.reconstruct(A, y, sigma=0.02, lam=lam, method="ds", prior="tv", truth=CAMERA) for lam in ("cv", None)
    )
    assert chosen.lam < textbook.lam
    assert chosen.psnr > textbook.psnr + 1


@pytest.mark.parametrize("phase", [1, PHASE])
@pytest.mark.parametrize("sigma", [0, 0.002, 0.1])
def test_a_full_scan_is_no_worse_than_its_inverse_fft(phase, sigma):
    result = cs.reconstruct(*scan(CAMERA * phase, sigma=sigma, ratio=1), truth=CAMERA)
    assert result.mse <= result.report()["linear"]["mse"] * (1 + 1e-9) + 1e-24


@pytest.mark.parametrize("instrument", [scan, photograph])
@pytest.mark.parametrize("method", ["auto", "ds", "gauss-lasso"])
@pytest.mark.parametrize(("level", "sigma"), [(0, 0), (0.7, 0), (0.7, 0.01), (0, 1)])
def test_empty_scenes(instrument, method, level, sigma):
    # A constant is not sparse in wavelets, so the textbook methods need not find it.
    solvable = method == "auto" or not level
    with warnings.catch_warnings(action="ignore", category=cs.ConvergenceWarning):
        result = cs.reconstruct(*instrument(np.full((24, 24), float(level)), sigma), method=method, max_iter=2000)
    assert np.isfinite(result.image).all()
    if solvable:
        assert result.converged
        assert np.mean(np.abs(result.image - level) ** 2) <= 1.05 * np.mean(np.abs(result.linear - level) ** 2) + 1e-9


@pytest.mark.parametrize("shape", [(2, 2), (1, 9), (3, 40)])
def test_tiny_pictures(shape):
    image = np.random.default_rng(0).random(shape)
    A = cs.PartialFourier(np.ones(shape, bool))
    np.testing.assert_allclose(cs.reconstruct(A, cs.measure(A, image)).image, image, atol=1e-6)


def test_reweighting_and_nonnegativity_each_help_on_a_phantom():
    image = cs.phantoms.shepp_logan(32)
    A, y = photograph(image, 0.1)
    plain, reweighted, positive = (
        cs.reconstruct(A, y, sigma=0.1, lam=1, method="ds", prior="tv", truth=image, **extra)
        for extra in ({}, {"reweight": 2}, {"domain": "nonnegative"})
    )
    assert reweighted.converged and positive.converged
    assert min(reweighted.psnr, positive.psnr) > plain.psnr + 1
    assert positive.image.min() >= 0 > plain.image.min()


def test_a_real_head_scan_beats_zero_filling(data):
    kspace = scipy.io.loadmat(data / "head-t1/se_t1_sag_data.mat")["data"]
    full = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace), norm="ortho"))
    mask = cs.masks.lines(kspace.shape, ratio=0.4, seed=3)
    result = cs.reconstruct(cs.PartialFourier(mask), kspace[mask], truth=full)
    assert result.psnr > result.report()["linear"]["psnr"] + 1.5
    assert cs.metrics.psnr(result.solution, full) > result.report()["linear"]["psnr"] + 1
    assert result.sigma == pytest.approx(full[:20, :20].std(), rel=0.15)


@pytest.mark.parametrize("order", ["coarse-first", "cake-cutting", "scrambled"])
def test_restoring_readings_that_nearly_fit_changes_little(order):
    image = transform.resize(pictures.coins(), (64, 64))
    A = cs.Hadamard(image.shape, order, ratio=0.3)
    y = cs.measure(A, image, sigma=0.1)
    plain = cs.reconstruct(A, y, sigma=0.4, restore=False, truth=image, tol=0.1)
    restored = cs.reconstruct(A, y, **plain.choices | {"restore": True, "tol": 0.1}, truth=image)
    assert restored.psnr == pytest.approx(plain.psnr, abs=0.5)
