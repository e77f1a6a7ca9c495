"""The checks on k-space: each fault is named, and no sound scan is doubted."""

import numpy as np
import pytest

import csimaging as cs
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.checks.doubts import doubts
from csimaging.instruments.mri.instrument import Scanner
from csimaging.operators.kspace import masks
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft


def noise(shape, sigma, rng):
    return sigma * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def as_coils_see(image, coils, distance=1.5):
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in image.shape), indexing="ij")
    places = distance * np.exp(2j * np.pi * (np.arange(coils) + 0.3) / coils)
    return image / (column + 1j * row - places[:, None, None])


def scan(kspace, mask=None, **fields):
    mask = kspace.any(axis=0) if mask is None else mask
    samples = kspace[:, mask]
    return Acquisition("fourier", mask.shape, samples if len(samples) > 1 else samples[0], mask=mask, **fields)


def head(coils, sigma=0.003):
    images = as_coils_see(np.roll(np.sqrt(cs.phantoms.shepp_logan(64).clip(0)), 3, axis=1), coils)
    return centred_fft(images) + noise(images.shape, sigma, np.random.default_rng(0))


def sound_object(shape, rng):
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    kind = rng.choice([*cs.phantoms.names(), "disc", "box", "vials", "nothing"])
    height, width = rng.uniform(0.03, 0.9) * rng.uniform(0.7, 1.1, 2)
    shapes = {
        "disc": np.hypot(row / height, column / width) < 1,
        "box": (abs(row) < height) & (abs(column) < width),
        "vials": np.hypot(abs(row) - rng.uniform(0.3, 0.6), column) < 0.25,
        "nothing": np.zeros(shape),
    }
    image = shapes[kind] * 1.0 if kind in shapes else cs.phantoms.by_name(kind, shape)
    if rng.random() < 0.5:
        image = image * np.exp(1j * (rng.normal(0, 4) * row + rng.normal(0, 4) * column + rng.normal() * row**2))
    coils = rng.choice([1, 1, 2, 4, 10])
    return image[None] if coils == 1 else as_coils_see(image, coils, rng.uniform(1.45, 2.5))


def sound_scan(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(int(n) for n in rng.choice([8, 16, 24, 32, 45, 64, 96, 128], 2))
    shape = shape if rng.random() < 0.5 else (shape[0], shape[0])
    images, sigma = sound_object(shape, rng), rng.choice([0, 0.001, 0.02, 0.3])
    kind = rng.choice([*masks.__all__, "full", "full", "full", "regular", "spokes"])
    if kind == "spokes":
        path = cs.trajectories.golden_angle(int(rng.integers(8, 100)), 2 * max(shape))
        A = cs.NonCartesian(path, shape)
        y = np.array([A.forward(image.astype(complex)).ravel() for image in images])
        return Acquisition("fourier", shape, y + noise(y.shape, sigma, rng), trajectory=path)
    mask = np.ones(shape, bool)
    if kind == "regular":
        offset = np.arange(shape[0]) - shape[0] // 2
        mask[(offset % rng.integers(2, 5) > 0) & (abs(offset) > rng.integers(12))] = False
    elif kind != "full":
        mask = getattr(masks, kind)(shape, ratio=rng.uniform(0.15, 0.7), seed=seed).copy()
    if rng.random() < 0.3:
        partial = np.moveaxis(mask, rng.integers(2), 0)
        partial[: int(len(partial) * rng.uniform(0.1, 0.5))] = False
    return scan(centred_fft(images) + noise(images.shape, sigma, rng), mask)


def test_no_sound_scan_is_doubted():
    assert {seed: found for seed in range(500) if (found := doubts(sound_scan(seed)))} == {}


def reversed_lines(kspace):
    kspace[:, 1::2] = kspace[:, 1::2, ::-1]
    return kspace


def echoes(kspace, count):
    return [kspace * (0.8 * np.exp(0.7j)) ** echo for echo in range(count)]


FAULTS = {
    "complex image": (centred_ifft, "like an image"),
    "magnitude image": (lambda k: abs(centred_ifft(k)), "like an image"),
    "uncentred": (lambda k: np.fft.ifftshift(k, (1, 2)), "rows and columns.*fftshift"),
    "uncentred columns": (lambda k: np.fft.ifftshift(k, 2), "its columns.*fftshift"),
    "spokes": (lambda k: k[:, 32:33] * np.linspace(1, 1.2, 40)[:, None], "--trajectory"),
    "echoes in turn": (lambda k: np.stack(echoes(k, 3), 2).reshape(len(k), -1, 64), "groups of 3.*echoes"),
    "echoes in blocks": (lambda k: np.concatenate(echoes(k, 2), 1), "2 centres.*echoes"),
    "segments": (lambda k: np.concatenate([k[:, shot::4] for shot in range(4)], 1), "segments"),
    "segments in turn": (lambda k: k[:, np.arange(2, 62).reshape(5, 12).T.ravel()], "5 segments.*--sequence"),
    "epi": (reversed_lines, "EPI"),
}


@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named(fault, coils):
    spoil, cause = FAULTS[fault]
    with pytest.warns(cs.ModelWarning, match=cause):
        Scanner().reconstruct(scan(spoil(head(coils)).astype(complex)), method="linear")


def test_slices_are_not_coils():
    slices = np.array([cs.phantoms.shepp_logan(64), cs.phantoms.shepp_logan(64).T, cs.phantoms.shepp_logan(64)[::-1]])
    assert "do not see one object" in doubts(scan(centred_fft(slices)))[0]


def test_a_wrong_trajectory_is_named():
    image = np.roll(np.pad(cs.phantoms.shepp_logan(40), 12), 10, axis=0).astype(complex)
    right = cs.trajectories.golden_angle(100, 128)
    y = cs.NonCartesian(right, image.shape).forward(image).ravel()

    def said(path):
        return "".join(doubts(Acquisition("fourier", image.shape, y, trajectory=path)))

    assert not said(right)
    assert "angles may be wrong" in said(cs.trajectories.radial(100, 128))
    assert "do not peak" in said(np.fft.fftshift(right, axes=1))


@pytest.mark.parametrize("coils", [1, 4])
@pytest.mark.parametrize(("factor", "is_kept"), [(1, True), (1.3, True), (0.1, False), (0.004, False), (10, False)])
def test_a_noise_scan_is_checked_against_the_data(coils, factor, is_kept):
    acquisition = scan(head(coils, 0.1), noise_covariance=(0.1 * factor) ** 2 * np.eye(coils))
    prepared = Scanner().prepare(acquisition)
    assert prepared.sigma == (pytest.approx(0.1 * factor) if is_kept else None)
    assert ("is from the noise scan" if is_kept else "estimated from the data") in prepared.notes[-1]
    assert Scanner().knows_sigma(acquisition) == is_kept


@pytest.mark.parametrize("name", ["shepp-logan", "star-field"])
def test_signal_at_the_edge_is_not_taken_for_noise(name):
    kspace = centred_fft(cs.phantoms.by_name(name, 64))[None] + noise((1, 64, 64), 1e-3, np.random.default_rng(0))
    assert Scanner().prepare(scan(kspace, noise_covariance=np.array([[1e-6]]))).sigma == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("path", "hints", "cause"),
    [
        ("brain-wrapped/brain_alias_8ch.mat:DATA", {}, None),
        ("half-echo/partial_echo.mat:fwd", {}, None),
        ("siemens-gre/gre.dat", {}, None),
        ("radial-abdomen/radial_data.mat:k", {"trajectory": "golden-angle"}, None),
        ("radial-abdomen/radial_data.mat:k", {"trajectory": "radial"}, "angles"),
        ("radial-16coil/kMB1_top_SP69.cfl", {}, "spokes"),
        ("head-8coil/head.mat:data", {"coil_axis": 2}, "image"),
    ],
)
def test_measured_scans(data, path, hints, cause):
    found = doubts(cs.read(f"{data}/{path}", **hints)[0])
    assert [cause in text for text in found] == ([] if cause is None else [True])


def test_measured_segments_without_their_sequence_are_named(data):
    assert "5 segments" in doubts(cs.read(data / "pulseq-readouts/04b_GRE_5seg_fast.dat")[0])[0]
    assert not doubts(cs.read(data / "pulseq-gre/01_GRE_example.dat")[0])
