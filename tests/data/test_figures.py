import numpy as np
import pytest

from csimaging.data.reconstruction import Reconstruction


def result(image, **fields):
    defaults = dict.fromkeys(("prior", "sigma", "lam", "gap", "violation", "tol"))
    defaults |= {"method": "ds", "converged": True, "iterations": 1, "seconds": 1.0}
    return Reconstruction(image=image, linear=image / 2, solution=image, **defaults | fields)


def titles(figure):
    return [axes.get_title().split("\n")[0] for axes in figure.axes]


def test_shows_every_panel_with_scores_on_one_grey_scale():
    truth = np.random.default_rng(0).random((12, 16))
    full = result(1j * (truth + 0.1), truth=truth, sampling=truth > 0.5, parts={"spikes": truth})
    figure = full.plot()
    assert titles(figure) == ["Truth", "Sampling", "Linear", "Dantzig selector", "Absolute error", "Spikes"]
    assert f"MSE 0.01, {full.psnr:.1f} dB" in figure.axes[3].get_title()
    assert {figure.axes[panel].images[0].get_clim() for panel in (0, 2, 3)} == {(0, truth.max())}
    assert np.allclose(figure.axes[4].images[0].get_array(), 0.1)


def test_shows_only_what_exists_and_flags_an_early_stop():
    assert titles(result(np.eye(4), method="linear").plot()) == ["Linear"]
    assert titles(result(np.eye(4), converged=False).plot()) == ["Linear", "Dantzig selector (not converged)"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shape", "scale"), [((9,), 1), ((1, 1), 0), ((8, 8, 3), 1e15), ((4, 40), -1e-9)])
def test_draws_itself_for_a_notebook_outside_pyplot(shape, scale):
    truth = scale * np.random.default_rng(0).random(shape)
    figure = result(0.9 * truth, truth=truth, prior=r"$\nonsense$").plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None
