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


def rebuilt(path):
    (acquisition,) = cs.read(path)
    result = acquisition.reconstruct()
    assert result.converged
    return result.image


def test_head(data):
    path = data / "head-t1/se_t1_sag_data.mat"
    np.testing.assert_allclose(np.abs(rebuilt(path)), root_sum_of_squares(scipy.io.loadmat(path)["data"]), atol=1e-3)


def test_siemens_gre(data):
    expected = root_sum_of_squares(np.load(data / "siemens-gre/kspace.npy").swapaxes(0, 1))[:, 80:240]
    pytest.importorskip("twixtools")
    assert correlation(rebuilt(data / "siemens-gre/gre.dat"), expected) > 0.9999


def test_pulseq_gre(data):
    twixtools = pytest.importorskip("twixtools")
    path = data / "pulseq-gre/01_GRE_example.dat"
    blocks = twixtools.read_twix(str(path), verbose=False)[-1]["mdb"]
    # Every line is flagged as read backwards.
    expected = root_sum_of_squares(np.array([block.data[0, ::-1] for block in blocks]))
    assert correlation(rebuilt(path), expected) > 0.999


@needs_bart
def test_brain(data, tmp_path):
    path = data / "brain-8coil/cartesian_ksp.npy"
    kspace = np.moveaxis(np.load(path), 0, -1)[:, :, None]
    commands = "ecalib -m1 kspace maps", "pics -l1 -r0.005 kspace maps out"
    assert correlation(rebuilt(path), by_bart(tmp_path, commands, (230, 180), kspace=kspace)) > 0.99


@needs_bart
def test_ismrmrd_at_threefold_acceleration(data, tmp_path):
    ismrmrd = pytest.importorskip("ismrmrd")
    path = data / "ismrmrd-r3/meas_MID00349_FID09273_SNR_R3.h5"
    dataset = ismrmrd.Dataset(str(path), mode="r")
    kspace = np.zeros((144, 384, 1, 14), complex)
    for readout in map(dataset.read_acquisition, range(1, dataset.number_of_acquisitions())):
        kspace[readout.idx.kspace_encode_step_1 + 72 - 54, :, 0] = readout.data.T
    commands = "ecalib -m1 kspace maps", "pics -l1 -r0.002 kspace maps out"
    assert correlation(rebuilt(path), by_bart(tmp_path, commands, (144, 384), kspace=kspace)[:, 96:288]) > 0.99


@needs_bart
def test_the_abdomen_at_half_resolution(data, tmp_path):
    pytest.importorskip("finufft")
    spokes = scipy.io.loadmat(data / "radial-abdomen/radial_data.mat")["k"].T[:, 96:288]
    angles, radii = np.radians(90 + 111.246117975 * np.arange(600)), np.arange(-96, 96)
    trajectory = np.stack([np.outer(radii, part) for part in (np.cos(angles), np.sin(angles), 0 * angles)])
    expected = by_bart(tmp_path, ["nufft -i -l0.01 -d192:192:1 t k out"], (192, 192), t=trajectory, k=spokes.T[None])
    result = cs.reconstruct(cs.NonCartesian(cs.trajectories.golden_angle(600, 192), (192, 192)), spokes.ravel())
    body = np.s_[35:170, 15:180]
    assert result.converged
    assert correlation(result.image[body], expected[body]) > 0.99
