import numpy as np
import pytest
from skimage.metrics import mean_squared_error, peak_signal_noise_ratio, structural_similarity

from csimaging import metrics
from csimaging.errors import InputError


def pair(shape=(20, 24)):
    random = np.random.default_rng(0)
    truth = random.uniform(1, 3, shape)
    return truth + random.normal(0, 0.1, shape), truth


@pytest.mark.parametrize(("shape", "channel_axis"), [((20, 24), None), ((20, 24, 3), -1), ((50,), None)])
def test_agrees_with_scikit_image(shape, channel_axis):
    image, truth = pair(shape)
    assert metrics.scores(image, truth) == pytest.approx(
        {
            "mse": mean_squared_error(truth, image),
            "psnr": peak_signal_noise_ratio(truth, image, data_range=truth.max()),
            "ssim": structural_similarity(truth, image, data_range=truth.max(), channel_axis=channel_axis),
        }
    )


@pytest.mark.parametrize("scale", [1e-9, 1e15])
def test_scale_changes_only_the_mse(scale):
    image, truth = pair()
    scaled = metrics.scores((scale * image).astype(np.complex64), (scale * truth).astype(np.float32))
    assert scaled | {"mse": scaled["mse"] / scale**2} == pytest.approx(metrics.scores(image, truth), rel=1e-5)


@pytest.mark.parametrize(
    ("image", "truth", "expected"),
    [
        ([2], [2j], 0),
        ([2j], [2], 0),
        ([-2], [2], 16),
        ([2], [-2], 16),
        ([2j], [-2], 8),
        (np.uint8([0]), np.uint8([20]), 400),
    ],
)
def test_magnitudes_are_compared_only_where_phase_has_no_meaning(image, truth, expected):
    assert metrics.mse(image, truth) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (3, 3), (2, 2, 3)])
@pytest.mark.parametrize("level", [0, 1])
def test_tiny_constant_and_zero_truths(shape, level):
    truth = np.full(shape, level)
    assert metrics.scores(truth, truth) == {"mse": 0, "psnr": np.inf, "ssim": pytest.approx(1)}
    assert metrics.psnr(truth + 0.1, truth) == pytest.approx(20)
    assert 0 < metrics.ssim(truth + 0.1, truth) < 1


@pytest.mark.parametrize(("image", "cause"), [(np.ones((2, 1)), "shape"), ([np.nan, 1], "NaN"), ([], "empty")])
def test_refuses_what_cannot_be_compared(image, cause):
    with pytest.raises(InputError, match=cause):
        metrics.scores(image, [1, 1])
