import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from html.parser import HTMLParser
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

import csimaging as cs

MARKUP = '<b class="x">volts & $amps$</b>'


class Shown(HTMLParser):
    """What a browser would show of a result: its text, the columns of its tables, and its pictures."""

    def __init__(self, result):
        super().__init__()
        self.texts, self.columns, self.pictures = [], {}, []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        if tag == "table":
            self.names = []
        if tag == "tr":
            self.unfilled = iter(self.names)
        if tag == "img":
            self.pictures.append(Image.open(BytesIO(b64decode(dict(attributes)["src"].split(",")[1]))))

    def handle_data(self, text):
        self.texts.append(text)
        if self.tag == "th":
            self.names.append(text)
        if self.tag == "td":
            self.columns.setdefault(next(self.unfilled), []).append(text)

    def number(self, name):
        return pytest.approx(float(self.columns[name][0]), rel=5e-3)


def picture(**options):
    image = cs.phantoms.shepp_logan(24)
    A = cs.PartialFourier(cs.masks.variable_density(image.shape, 0.5))
    return cs.reconstruct(A, cs.measure(A, image, 0.01), **{"truth": image} | options)


def regression():
    X = cs.experiments.gaussian_design(30, 60)
    return X, cs.measure(X, cs.experiments.sparse_signal(60, 3), 0.01)


def test_a_reconstruction_shows_its_settings_certificate_scores_and_picture():
    result = replace(picture(method="ds", sigma=0.01), notes=(MARKUP,), prior=MARKUP)
    shown = Shown(result)
    for name in ("sigma", "lam", "gap", "violation", "mse", "psnr", "ssim"):
        assert getattr(result, name) == shown.number(name)
    assert shown.columns["prior"] == [MARKUP]
    assert shown.texts.count(MARKUP) == 2
    assert [image.format for image in shown.pictures] == ["PNG"]


def test_what_a_result_lacks_is_left_out():
    assert set(Shown(picture(method="linear", truth=None)).columns) == {"method", "seconds"}


def test_a_fit_shows_its_support_and_certificate():
    shown = Shown(cs.gauss_dantzig(*regression(), sigma=0.01, lam=4))
    assert "3 of 60" in shown.texts[0]
    assert (shown.columns["lam"], shown.columns["converged"]) == (["4"], ["True"])


def test_a_long_path_shows_its_ends_and_counts_a_failure_between_them():
    path = cs.dantzig_path(*regression(), sigma=0.01, lams=np.arange(30, 0, -1))
    fits = tuple(replace(fit, converged=fit.lam != 15) for fit in path.fits)
    columns = Shown(replace(path, fits=fits)).columns
    assert columns["lam"] == ["30", "29", "28", "27", "26", "… 20 more", "5", "4", "3", "2", "1"]
    assert columns["converged"][0] == "29 of 30"


@pytest.mark.parametrize("amplitude", [0, 2])
def test_a_signal_shows_its_tones_and_spikes(amplitude):
    signal = amplitude * np.cos(2 * np.pi * 5 * np.arange(64) / 64)
    signal[9] += 3
    shown = Shown(replace(cs.split(signal, rate=64, sigma=0), notes=(MARKUP,)))
    assert shown.columns["spikes"] == ["1"]
    assert shown.columns.get("frequency") == (["5"] if amplitude else None)
    assert MARKUP in shown.texts
    assert len(shown.pictures) == 1


def test_figures_display_without_pyplot_and_results_load_without_matplotlib():
    pytest.importorskip("IPython")
    script = """
import sys, numpy as np, csimaging as cs
cs.Reconstruction, cs.Fit, cs.FitPath, cs.SignalFit
assert "matplotlib" not in sys.modules
from IPython.core.formatters import DisplayFormatter
for result in cs.reconstruct(np.eye(16), np.ones(16), shape=(4, 4), method="linear"), cs.spectrum(np.ones(8), sigma=0):
    assert "image/png" in DisplayFormatter().format(result.plot())[0]
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
