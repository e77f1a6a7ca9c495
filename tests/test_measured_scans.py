"""Each real scan, rebuilt with no tuning, against a reconstruction that shares no code with ours."""

import shutil
import subprocess

import numpy as np
import pytest
import scipy.io

import csimaging as cs

needs_bart = pytest.mark.skipif(not shutil.which("bart"), reason="bart is not installed")


def root_sum_of_squares(kspace):
    coils = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, (-2, -1)), norm="ortho"), (-2, -1))
    return np.linalg.norm(coils.reshape(-1, *kspace.shape[-2:]), axis=0)


def correlation(ours, theirs):
    return np.corrcoef(np.abs(ours).ravel(), np.abs(theirs).ravel())[0, 1]


def by_bart(folder, commands, shape, **arrays):
    for name, array in arrays.items():
        (folder / f"{name}.hdr").write_text(f"# Dimensions\n{' '.join(map(str, array.shape))}\n")
        array.astype(np.complex64).ravel("F").tofile(folder / f"{name}.cfl")
    for command in commands:
        subprocess.run(["bart", *command.split()], cwd=folder, check=True, capture_output=True)
    return np.fromfile(folder / "out.cfl", np.complex64).reshape(shape, order="F")


def error(ours, theirs):
    """The relative error of the magnitudes, with no gain fitted."""
    return np.linalg.norm(np.abs(ours) - np.abs(theirs)) / np.linalg.norm(theirs)


def rebuilt(path, **options):
    (acquisition,) = cs.read(path, **options)
    result = acquisition.reconstruct()
    assert result.converged
    return result


def check_undersampled(folder, kspace, *, solution, image):
    """Bound the errors from 40% of the central 96 × 96 samples. A full scan would need no solver."""
    rows, columns = (slice(length // 2 - 48, length // 2 + 48) for length in kspace.shape[-2:])
    kspace, mask = kspace[..., rows, columns], cs.masks.variable_density(96, 0.4)
    mask[38:58, 38:58] = True
    np.save(folder / "kspace.npy", kspace * mask)
    result = rebuilt(folder / "kspace.npy", coil_axis=0 if kspace.ndim == 3 else None)
    expected = root_sum_of_squares(kspace)
    assert error(result.solution, expected) < solution < error(result.linear, expected)
    assert error(result.image, expected) < image


def test_head(data, tmp_path):
    path = data / "head-t1/se_t1_sag_data.mat"
    kspace = scipy.io.loadmat(path)["data"]
    np.testing.assert_allclose(np.abs(rebuilt(path).image), root_sum_of_squares(kspace), atol=1e-3)
    check_undersampled(tmp_path, kspace, solution=0.1, image=0.084)


def test_siemens_gre(data, tmp_path):
    kspace = np.load(data / "siemens-gre/kspace.npy").swapaxes(0, 1)
    check_undersampled(tmp_path, kspace, solution=0.073, image=0.05)
    pytest.importorskip("twixtools")
    assert correlation(rebuilt(data / "siemens-gre/gre.dat").image, root_sum_of_squares(kspace)[:, 80:240]) > 0.9999


def test_pulseq_gre(data, tmp_path):
    twixtools = pytest.importorskip("twixtools")
    path = data / "pulseq-gre/01_GRE_example.dat"
    blocks = twixtools.read_twix(str(path), verbose=False)[-1]["mdb"]
    # Every line is flagged as read backwards.
    kspace = np.array([block.data[0, ::-1] for block in blocks])
    assert correlation(rebuilt(path).image, root_sum_of_squares(kspace)) > 0.999
    check_undersampled(tmp_path, kspace, solution=0.17, image=0.123)


@needs_bart
def test_brain(data, tmp_path):
    path = data / "brain-8coil/cartesian_ksp.npy"
    kspace = np.moveaxis(np.load(path), 0, -1)[:, :, None]
    commands = "ecalib -m1 kspace maps", "pics -S -l1 -r0.005 kspace maps out"
    result, expected = rebuilt(path), by_bart(tmp_path, commands, (230, 180), kspace=kspace)
    assert correlation(result.image, expected) > 0.99
    assert error(result.solution, expected) < 0.04
    assert error(result.image, expected) < 0.045


@needs_bart
def test_ismrmrd_at_threefold_acceleration(data, tmp_path):
    ismrmrd = pytest.importorskip("ismrmrd")
    path = data / "ismrmrd-r3/meas_MID00349_FID09273_SNR_R3.h5"
    dataset = ismrmrd.Dataset(str(path), mode="r")
    kspace = np.zeros((144, 384, 1, 14), complex)
    for readout in map(dataset.read_acquisition, range(1, dataset.number_of_acquisitions())):
        kspace[readout.idx.kspace_encode_step_1 + 72 - 54, :, 0] = readout.data.T
    commands = "ecalib -m1 kspace maps", "pics -S -l1 -r0.002 kspace maps out"
    result, expected = rebuilt(path), by_bart(tmp_path, commands, (144, 384), kspace=kspace)[:, 96:288]
    assert correlation(result.image, expected) > 0.99
    assert error(result.solution, expected) < 0.017
    assert error(result.image, expected) < 0.022


@needs_bart
def test_the_abdomen_at_a_quarter_of_its_resolution(data, tmp_path):
    pytest.importorskip("finufft")
    spokes = scipy.io.loadmat(data / "radial-abdomen/radial_data.mat")["k"].T[:, 144:240]
    angles, radii = np.radians(90 + 111.246117975 * np.arange(600)), np.arange(-48, 48)
    trajectory = np.stack([np.outer(radii, part) for part in (np.cos(angles), np.sin(angles), 0 * angles)])
    expected = by_bart(tmp_path, ["nufft -i -l0.01 -d96:96:1 t k out"], (96, 96), t=trajectory, k=spokes.T[None])
    # BART has all 600 spokes, and the Nyquist rate is 151.
    result = cs.reconstruct(cs.NonCartesian(cs.trajectories.golden_angle(89, 96), (96, 96)), spokes[:89].ravel())
    body = np.s_[18:85, 8:90]
    assert result.converged
    assert error(result.solution[body], expected[body]) < 0.082 < error(result.linear[body], expected[body])
    assert error(result.image[body], expected[body]) < 0.082
    whole = cs.reconstruct(cs.NonCartesian(cs.trajectories.golden_angle(600, 96), (96, 96)), spokes.ravel())
    assert whole.converged
    assert correlation(whole.image[body], expected[body]) > 0.99
