from dataclasses import replace

import numpy as np
import pytest

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.instruments.mri.coils import refinement
from csimaging.instruments.mri.coils.pooling import FrameSamples, pooled_kspace
from csimaging.instruments.mri.instrument import Scanner
from csimaging.operators.kspace.fourier import FourierMap

N = 40
IMAGE = cs.phantoms.shepp_logan(N)
INSIDE = IMAGE > 0.05
ROW, COLUMN = np.mgrid[-1 : 1 : N * 1j, -1 : 1 : N * 1j]
TIME = np.arange(8)[:, None, None]
FULL = np.ones((8, N, N), bool)
INTERLEAVED = FULL & ((np.arange(N)[:, None] - TIME) % 2 == 0)
RANDOM = FULL & (np.random.default_rng(0).random((8, N, 1)) < 0.2 + 0.6 * np.exp(-((ROW[:, :1] / 0.3) ** 2)))
CENTRED = INTERLEAVED | (np.abs(ROW) < 0.3)


def ring(count=4):
    fields = 1 / (COLUMN + 1j * ROW - 1.6 * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None])
    return fields / np.linalg.norm(fields, axis=0)


def fft(images):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, (-2, -1)), norm="ortho"), (-2, -1))


def scans(images, masks, coils=None, sigma=0.001, **fields):
    kspace = fft(images[:, None] * (ring() if coils is None else coils))
    kspace += sigma * np.random.default_rng(1).standard_normal((*kspace.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return [cs.Acquisition("fourier", (N, N), k[:, m], mask=m, **fields) for k, m in zip(kspace, masks, strict=False)]


def prepare(acquisitions, **axes):
    grid = Grid((axes or {"frame": len(acquisitions)}) | {"row": N, "column": N})
    return Scanner().prepare_joint(acquisitions, grid)


def maps_of(prepared, number=0):
    A = prepared.A
    while not hasattr(A, "members"):
        A = A.A
    return A.members[number].maps


def map_error(maps, true=None):
    likeness = np.abs((maps.conj() * (ring() if true is None else true)).sum(axis=0))
    return np.sqrt(np.mean(1 - np.minimum(likeness[INSIDE], 1) ** 2))


def full_picture(prepared):
    return prepared.picture(prepared.A.adjoint(prepared.y))


CHANGES = {
    "steady": np.ones((8, 1, 1)),
    "sign": 1 - 2 * np.exp(-TIME / 5),
    "phase": np.exp(1j * TIME * (np.pi / 4 + 0.1 * ROW)),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("masks", [RANDOM, CENTRED], ids=["random", "centred"])
def test_maps_are_found_whatever_the_frames_do(masks, change):
    prepared = prepare(scans(IMAGE * CHANGES[change], masks))
    assert map_error(maps_of(prepared)) < 0.04
    assert not prepared.warnings


@pytest.mark.parametrize("turn", [0, 0.5])
def test_interleaved_frames_need_no_centre(turn):
    prepared = prepare(scans(IMAGE * np.exp(1j * turn * TIME), INTERLEAVED))
    assert map_error(maps_of(prepared)) < 0.04
    assert not prepared.warnings


def test_interleaved_frames_that_change_too_fast_warn_unless_maps_are_given():
    images = IMAGE * np.exp(1.7j * TIME)
    assert "change too fast" in prepare(scans(images, INTERLEAVED)).warnings[0]
    assert not prepare(scans(images, INTERLEAVED, maps=ring())).warnings


def test_frames_on_trajectories_share_maps_though_their_sign_changes():
    paths = cs.trajectories.golden_angle(6 * 10, 2 * N).reshape(6, 10, -1, 2)
    frames = []
    for path, sign in zip(paths, [1, -1] * 3, strict=True):
        y = cs.NonCartesian(path, (N, N)).forward_batch(sign * ring() * IMAGE)
        frames.append(cs.Acquisition("fourier", (N, N), y, trajectory=path))
    assert map_error(maps_of(prepare(frames))) < 0.04


def refined(true, start):
    frames = [FrameSamples(FourierMap(each.mask), each.measurements) for each in scans(IMAGE * FULL, RANDOM, true)]
    return refinement.refined_maps(frames, {"start": start})


def test_the_fit_mends_biased_maps_that_hold_a_rough_phase():
    biased = ring() + 0.1 * np.roll(ring(), 1, axis=0) * ROW
    biased *= np.exp(2j * np.sin(9 * COLUMN)) / np.linalg.norm(biased, axis=0)
    maps, note = refined(ring() * np.exp(2j * np.sin(9 * COLUMN)), biased)
    assert "refined" in note
    assert map_error(maps) < 0.6 * map_error(biased)


def test_maps_that_are_rougher_than_polynomials_are_kept():
    rough = ring() * np.exp(0.7j * np.sin(14 * ROW * np.arange(4)[:, None, None]))
    maps, note = refined(rough, rough)
    assert note == "start"
    assert np.array_equal(maps, rough)


def test_a_reference_scan_is_used():
    reference = fft(ring() * IMAGE) * (np.abs(ROW) < 0.5)
    prepared = prepare(scans(IMAGE * FULL[:3], INTERLEAVED[::2], calibration=reference))
    assert "reference scan" in prepared.notes[0]
    assert map_error(maps_of(prepared)) < 0.04


def test_given_maps_give_the_image_of_their_equation():
    images, maps = IMAGE * CHANGES["phase"][:3], ring() * (2 + ROW)
    assert np.allclose(full_picture(prepare(scans(images, FULL, maps, maps=maps))), images, atol=0.01)


def test_whitened_and_compressed_frames_keep_their_magnitude_and_relative_phase():
    images, variances = IMAGE * CHANGES["phase"][:3], 1e-6 * np.linspace(0.5, 1.5, 12)
    prepared = prepare(scans(images, FULL, ring(12), noise_covariance=np.diag(variances)))
    picture = full_picture(prepared)
    assert prepared.y.size == 8 * images.size
    assert prepared.sigma == pytest.approx(1e-3)
    assert np.allclose(np.abs(picture), np.abs(images), atol=0.02)
    assert np.abs(np.angle(picture[2] / picture[0] / CHANGES["phase"][2]))[INSIDE].max() < 0.05


def test_the_checks_pass_sparse_frames_and_still_see_an_unshifted_series():
    sparse = FULL & ((np.arange(N)[:, None] - TIME) % 8 == 0)
    assert not prepare(scans(IMAGE * FULL, sparse)).warnings
    unshifted = [
        replace(each, measurements=np.fft.ifftshift(fft(ring() * IMAGE))[:, each.mask], maps=ring())
        for each in scans(IMAGE * FULL, sparse)
    ]
    assert "fftshift" in prepare(unshifted).warnings[0]


def volume():
    """Eight planes whose phase turns, under coils that take turns to be the strongest."""
    coils = ring() * np.exp(0.15 * (TIME[..., None] - 3.5) * np.array([1, 0, -1, 0])[:, None, None])
    return IMAGE * np.exp(1j * (2.5 * TIME + ROW)), coils / np.linalg.norm(coils, axis=1, keepdims=True)


def test_the_unknown_of_a_noisy_volume_is_smooth_from_plane_to_plane():
    images, coils = volume()
    planes = scans(images, FULL, coils, sigma=0.3)
    clean = np.concatenate([each.measurements.ravel() for each in scans(images, FULL, coils, sigma=0)])
    x = prepare(planes, slice=8).A.adjoint(clean)
    alone = [Scanner().prepare(each).A.adjoint(y) for each, y in zip(planes, clean.reshape(8, 4, -1), strict=True)]
    assert np.linalg.norm(np.diff(x, axis=0)) < 0.5 * np.linalg.norm(np.diff(alone, axis=0))


def test_slabs_agree_where_they_overlap():
    images, coils = volume()
    planes = scans(images, FULL, coils)
    planes = [Scanner().comparable(each, planes[4]) for each in planes]
    lower, upper = (full_picture(prepare(part, slice=5)) for part in (planes[:5], planes[3:]))
    assert np.linalg.norm(lower[3:] - upper[:2]) < 0.05 * np.linalg.norm(lower[3:])


def test_a_series_of_volumes_has_maps_for_each_plane_and_may_hold_empty_ones():
    coils = np.array([ring(), ring()[::-1], ring()] * 2)
    images = IMAGE * np.array([1, 1, 0, 2, 2, 0])[:, None, None]
    prepared = prepare(scans(images, FULL, coils, sigma=0), frame=2, slice=3)
    assert np.allclose(np.abs(full_picture(prepared)).reshape(images.shape), images, atol=0.03)


@pytest.mark.parametrize("change", ["sign", "phase"])
def test_pooled_kspace_is_that_of_one_picture(change):
    frames = scans(IMAGE * CHANGES[change][:, :1], RANDOM | (np.abs(ROW) < 0.05), sigma=0)
    kspace, known = pooled_kspace([FrameSamples(FourierMap(each.mask), each.measurements) for each in frames])
    found, true = kspace[:, known], fft(ring() * IMAGE)[:, known]
    assert abs(np.vdot(found, true)) > 0.995 * np.linalg.norm(found) * np.linalg.norm(true)
