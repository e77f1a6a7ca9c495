"""What a result says of its predicted error."""

from dataclasses import replace

import numpy as np
import pytest

import csimaging as cs
from csimaging.cli import summary

TRUTH = 4 * np.linspace(0, 1, 48).reshape(6, 8)


def result(truth=TRUTH, **fields):
    """A picture that is 0.5 too bright everywhere, and a map that says so."""
    image = truth + 0.5
    defaults = {"error_map": np.full(image.shape, 0.5), "error_reference": "a full scan", "converged": True}
    return cs.Reconstruction(image, image / 2, image, "ds", 1.0, truth=truth, **defaults | fields)


def test_an_exact_map_predicts_the_measured_scores():
    exact = result()
    assert (exact.predicted_mse, exact.predicted_psnr) == pytest.approx((exact.mse, exact.psnr))
    assert replace(exact, truth=None).predicted_psnr == pytest.approx(20 * np.log10(4.5 / 0.5))
    assert result(error_map=np.zeros((6, 8))).predicted_psnr == np.inf
    assert result(error_map=np.full((6, 8), 1e-30, np.float32)).predicted_mse == pytest.approx(1e-60, rel=1e-6, abs=0)


def test_without_a_map_nothing_is_said():
    plain = result(error_map=None, error_reference=None)
    assert plain.predicted_mse is plain.predicted_psnr is plain.prediction_trusted is None
    added = set(result().report()) - set(plain.report())
    assert added == {"predicted_mse", "predicted_psnr", "error_reference", "prediction_trusted"}


@pytest.mark.parametrize("fault", [{}, {"warnings": ("a check failed",)}, {"converged": False}])
def test_every_view_states_the_reference_and_any_doubt(fault):
    shown = result(**fault)
    assert shown.report()["prediction_trusted"] is not bool(fault)
    line = summary.of_batch_file(shown.report() | {"error": None, "input": "k.npy", "outputs": []})
    for text in (shown._repr_html_().split("<img")[0], line, shown.plot().axes[-1].get_title()):
        assert "predicted" in text.lower()
        assert "a full scan" in text
        assert ("cannot be trusted" in text) == bool(fault)


@pytest.mark.parametrize("shape", [(6, 8), (4, 6, 8), (6, 8, 3)])
@pytest.mark.parametrize("level", [0.25, 2])
def test_the_real_and_the_predicted_error_share_a_scale(shape, level):
    figure = result(np.ones(shape), error_map=np.full(shape, level)).plot()
    real, predicted = (axes.images[0] for axes in figure.axes if "error" in axes.get_title())
    assert real.get_clim() == predicted.get_clim() == (0, max(0.5, level))
    assert np.allclose(predicted.get_array(), level)


def test_save_writes_the_map_with_the_image_or_nothing(tmp_path):
    image, error = tmp_path / "x.npy", tmp_path / "e.npy"
    with pytest.raises(cs.InputError, match="two outputs"):
        result().save(image, error_map=image)
    with pytest.raises(cs.InputError, match="error_map=True"):
        result(error_map=None).save(image, error_map=error)
    assert not list(tmp_path.iterdir())
    assert result().save(image, error_map=error) == [image, error]
    assert np.array_equal(np.load(error), np.full((6, 8), 0.5))
