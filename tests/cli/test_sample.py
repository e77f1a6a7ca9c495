"""Samples by name. Downloads come from a loopback server, and conftest.py keeps any other from leaving the machine."""

import hashlib
import json
import os
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pooch
import pytest
import scipy.io

import csimaging as cs
from csimaging.io import samples

SCENE = cs.phantoms.shepp_logan((24, 16))


def centred(transform, x):
    return np.fft.fftshift(transform(np.fft.ifftshift(x), norm="ortho"))


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A small sample with a twofold oversampled readout, an empty cache, and no server."""
    served = tmp_path / "served/lab/scans/raw/abc/Data/toy.mat"
    served.parent.mkdir(parents=True)
    scipy.io.savemat(served, {"k": centred(np.fft.fft2, np.pad(SCENE, [(0, 0), (8, 8)]) * np.exp(0.3j))})
    origin, content = samples.Origin("lab/scans", "abc", "(c) A lab, MIT licence"), served.read_bytes()
    sample = samples.Sample("toy", "A phantom", origin, "Data/toy.mat", hashlib.sha256(content).hexdigest(), 16)
    monkeypatch.setitem(samples.SAMPLES, "toy", sample)
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.delenv("CSIMAGING_DATA", raising=False)
    return SimpleNamespace(served=served, content=content, cached=tmp_path / "cache/toy/toy.mat")


@pytest.fixture
def downloads(toy, tmp_path, monkeypatch):
    """Serves the toy, and lists the requests."""
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as server:
        monkeypatch.setattr(samples, "_HOST", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield requests
        server.shutdown()


def test_a_sample_is_downloaded_once_and_again_if_it_is_damaged(toy, downloads):
    assert cs.sample("toy") == cs.sample("toy") == toy.cached
    assert downloads == ["/lab/scans/raw/abc/Data/toy.mat"]
    toy.cached.write_bytes(toy.content[:-1])
    assert cs.sample("toy").read_bytes() == toy.content


def test_a_download_with_the_wrong_checksum_is_not_kept(run, toy, downloads):
    toy.served.write_bytes(toy.content + b"\0")
    assert "wrong checksum" in run("sample toy", 2).err
    assert list(toy.cached.parent.iterdir()) == []


def test_a_file_that_the_server_lacks(run, toy, downloads):
    toy.served.unlink()
    assert "answered 404" in run("sample toy", 2).err


@pytest.mark.parametrize("command", ["sample toy", "info sample:toy", "reconstruct sample:toy -o x.npy"])
def test_offline_the_message_gives_a_remedy_that_works(run, toy, command):
    (message,) = run(command, 2).err.splitlines()
    assert f"download {samples.SAMPLES['toy'].url} and save it as {toy.cached}," in message
    toy.cached.write_bytes(toy.content)
    assert not run(f"{command} --method linear" if "-o" in command else command).err


def test_a_cache_that_cannot_be_made(run, toy, downloads):
    Path("cache").touch()
    assert "CSIMAGING_DATA" in run("sample toy", 2).err


def test_the_data_folder_comes_first_and_is_never_changed(toy, downloads, tmp_path, monkeypatch):
    monkeypatch.setenv("CSIMAGING_DATA", str(tmp_path / "data"))
    assert cs.sample("toy") == toy.cached
    own = tmp_path / "data/toy/toy.mat"
    own.parent.mkdir(parents=True)
    own.write_bytes(toy.content)
    assert cs.sample("toy") == own
    own.write_bytes(b"other")
    with pytest.raises(cs.InputError, match="wrong checksum"):
        cs.sample("toy")
    assert (own.read_bytes(), len(downloads)) == (b"other", 1)


def test_the_command_lists_fetches_and_copies(run, toy, downloads):
    listed = run("sample").out
    assert all(word in listed for word in ("head-t1", "knee", "siemens-gre", "Peder Larson", "Philipp Ehses", "MIT"))
    assert downloads == []
    printed = run("sample toy")
    assert (str(toy.cached) in printed.out, "A lab, MIT licence" in printed.out, printed.err) == (True, True, "")
    run("sample toy -o copy.mat")
    assert Path("copy.mat").read_bytes() == toy.content


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sample elbow", "choose from head-t1"),
        ("info sample:elbow", "choose from head-t1"),
        ("reconstruct sample: -o x.npy", "choose from head-t1"),
        ("sample -o x.mat", "needs the name"),
        ("sample toy -o cache/toy/toy.mat", "also an input"),
        ("reconstruct sample:toy -o cache/toy/toy.mat", "also an input"),
        ("reconstruct sample:toy --axes column,row -o x.npy", "leave out --axes"),
        ("reconstruct sample:toy --shape 24x32 -o x.npy", "24x16"),
    ],
)
def test_bad_input(run, toy, downloads, command, cause):
    cs.sample("toy")
    assert cause in run(command, 2).err
    assert toy.cached.read_bytes() == toy.content


def test_a_sample_as_an_input(run, toy, downloads):
    command = run("info sample:toy").out.splitlines()[-1].partition("csimaging ")[2]
    assert "A lab, MIT licence" in run(f"{command} --method linear").out
    np.testing.assert_allclose(np.load("image.npy"), SCENE * np.exp(0.3j), atol=1e-5)
    np.testing.assert_allclose(abs(cs.read("sample:toy", keep=0.5)[0].truth), SCENE, atol=1e-5)
    with pytest.raises(cs.InputError, match="also an input"):
        cs.read("sample:toy").reconstruct(method="linear").save(toy.cached)
    assert "A lab, MIT licence" in run("reconstruct sample:toy --method linear -o {name}.npy").out
    assert np.array_equal(np.load("toy.npy"), np.load("image.npy"))


def test_a_mask_is_on_the_grid_of_the_file(run, toy, downloads):
    np.save("mask.npy", mask := np.random.default_rng(0).random((24, 32)) < 0.9)
    run("reconstruct sample:toy --mask mask.npy --method linear -o x.npy")
    expected = centred(np.fft.ifft2, scipy.io.loadmat(toy.served)["k"] * mask)[:, 8:24]
    np.testing.assert_allclose(np.load("x.npy"), expected, atol=1e-5)


@pytest.mark.skipif(os.name == "nt", reason="a name cannot hold a colon")
def test_a_file_of_that_name_wins(run, toy):
    Path("sample:toy").write_bytes(toy.content)
    assert "24x32" in run("info sample:toy").out


def expected_picture(name, path):
    """From the file, with NumPy alone."""
    if name == "siemens-gre":
        coils = np.load(path.with_name("kspace.npy")).swapaxes(0, 1)
        return np.linalg.norm([centred(np.fft.ifft2, coil) for coil in coils], axis=0)[:, 80:240]
    if name == "knee":
        return abs(centred(np.fft.ifft2, scipy.io.loadmat(path)["kdata"]))[:, 160:480]
    return abs(centred(np.fft.ifft2, scipy.io.loadmat(path)["data"]))


@pytest.mark.parametrize("name", ["head-t1", "knee", "siemens-gre"])
def test_the_real_samples(run, data, name):
    if name == "siemens-gre":
        pytest.importorskip("twixtools")
    path = cs.sample(name)
    assert path.parent.samefile(data / name)
    printed = run(f"reconstruct sample:{name} --method linear -o x.npy")
    assert (samples.SAMPLES[name].credit in printed.out, printed.err) == (True, "")
    assert np.corrcoef(abs(np.load("x.npy")).ravel(), expected_picture(name, path).ravel())[0, 1] > 0.99
    assert not run(f"reconstruct sample:{name} --keep 0.4 --method linear -o x.npy --report r.json").err
    assert 20 < json.loads(Path("r.json").read_text())["psnr"] < 50
