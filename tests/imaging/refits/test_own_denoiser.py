import json

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.restoration import denoise_nl_means

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.experiments import sweep
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.own_denoiser import OwnDenoiser
from csimaging.operators.adapters import as_map
from csimaging.operators.products import reshaped

FIXED = {"prior": "tv", "sigma": 0.02, "lam": 1.0}


def non_local_means(image, sigma):
    return denoise_nl_means(image, patch_size=5, patch_distance=5, h=0.8 * sigma, sigma=sigma)


def scan(size=32, phase=0.0):
    image = cs.phantoms.shepp_logan(size)
    image = image * np.exp(1j * phase * np.linspace(-1, 1, size)) if phase else image
    A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.4))
    return A, cs.measure(A, image, sigma=0.02), image


@pytest.mark.parametrize("phase", [0.0, 2.0])
def test_a_library_denoiser_improves_on_the_solve_and_its_choices_repeat_it(phase):
    A, y, image = scan(64, phase)
    result = cs.reconstruct(A, y, denoiser=non_local_means, **FIXED)
    assert np.linalg.norm(result.image - image) < 0.9 * np.linalg.norm(result.solution - image)
    assert result.choices["refit"].startswith("denoiser@")
    np.testing.assert_array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)
    assert json.loads(json.dumps(result.report()))["choices"]["denoiser"] == "non_local_means"


def test_held_out_data_make_up_for_a_denoiser_that_is_too_strong():
    A, y, _ = scan(64)
    weak, strong = (
        cs.reconstruct(A, y, denoiser=lambda x, s, k=k: non_local_means(x, k * s), **FIXED).choices["refit"]
        for k in (1, 3)
    )
    assert float(strong.partition("@")[2]) < 0.6 * float(weak.partition("@")[2])


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    "axes",
    [
        {"column": 40},
        {"row": 6, "column": 7},
        {"slice": 4, "row": 6, "column": 7},
        {"frame": 2, "colour": 3, "row": 6, "column": 7},
        {"row": 6, "column": 7, "echo": 3},
    ],
)
def test_the_function_gets_grey_planes_from_0_to_1_and_they_go_back_to_their_places(axes, is_complex):
    grid, rng, seen = Grid(axes), np.random.default_rng(0), []
    x = 50 * (rng.standard_normal(grid.shape) + (1j * rng.standard_normal(grid.shape) if is_complex else 0))

    def keep(image, sigma):
        assert (image.shape, image.dtype) == ((axes.get("row", 1), axes["column"]), np.float32)
        assert 0 <= image.min() <= image.max() <= 1
        seen.append(image / sigma)
        return image

    problem = Problem(reshaped(as_map(np.eye(x.size)), grid.shape), x.ravel(), grid=grid)
    denoise = OwnDenoiser(function=keep).denoiser(Context(problem, None, 0.0, None), x)
    np.testing.assert_allclose(denoise(x, 50.0), x, atol=1e-3)
    # The picture is noise of the stated level.
    assert np.std(seen) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize(
    ("refit", "chain"),
    [("patches", ["patches", "denoiser"]), ("denoiser@0.03+patches", ["denoiser", "patches"]), ("none", ["denoiser"])],
)
def test_the_denoiser_follows_the_named_refits_unless_they_place_it(refit, chain):
    result = cs.reconstruct(*scan()[:2], refit=refit, denoiser=non_local_means, **FIXED)
    assert [term.partition("@")[0] for term in result.choices["refit"].split("+")] == chain


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"denoiser": lambda x, s: x[1:]}, r"shape \(32, 32\), not shape \(31, 32\)"),
        ({"denoiser": lambda x, s: None}, "not NoneType"),
        ({"denoiser": lambda x, s: x * np.nan}, "NaN or infinite"),
        ({"denoiser": lambda x, s: x + 0j}, "real floats"),
        ({"denoiser": lambda x, s: (255 * x).astype(np.uint8)}, "real floats"),
        ({"denoiser": lambda x, s: 255 * x}, "same scale"),
        ({"denoiser": lambda x, s: x - gaussian_filter(x, 1)}, "the clean image"),
        ({"denoiser": "bm3d"}, "must be a function"),
        ({"denoiser": non_local_means, "method": "ds"}, "belongs to method auto"),
        ({"denoiser": non_local_means, "refit": lambda x, *_: x}, "not both"),
        ({"refit": "denoiser"}, "needs a function"),
    ],
)
def test_a_faulty_denoiser_is_refused(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.reconstruct(*scan()[:2], **FIXED, **options)


@pytest.mark.parametrize("joint", ["none", "frame"])
def test_a_series_takes_a_denoiser(tmp_path, joint):
    image, mask = cs.phantoms.shepp_logan(32), cs.masks.variable_density((32, 32), ratio=0.4)
    np.save(tmp_path / "k.npy", [mask * np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(k * image))) for k in (1, 2)])
    series = cs.read(tmp_path / "k.npy", axes="frame,row,column")
    result = series.reconstruct(denoiser=lambda x, s: non_local_means(x, s), joint=joint, workers=1, **FIXED)
    assert "plug-and-play refit" in result.steps
    assert result.save(tmp_path / "x.npy")
    json.dumps(result.report())


def test_a_sweep_takes_a_denoiser_and_does_not_resume_with_another(tmp_path):
    def run(denoiser):
        grid = {"shape": 32, "ratios": [0.4], "sigmas": [0.02], "methods": ["auto"], "seeds": [0], "prior": "tv"}
        return sweep(["shepp-logan"], **grid, workers=1, output=tmp_path / "sweep.csv", denoiser=denoiser)

    run(non_local_means)
    run(non_local_means)
    with pytest.raises(cs.InputError, match="denoiser"):
        run(lambda x, s: gaussian_filter(x, 1))
