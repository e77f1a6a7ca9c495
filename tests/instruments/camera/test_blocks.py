import numpy as np
import pytest
import scipy.io

import csimaging as cs

MATRIX = np.random.default_rng(0).standard_normal((24, 64)) / 8
# The blocks of ReconNet's camera that saw the picture, counted from 0.
CAMERAMAN = [
    [146, 341, 191, 392, 145, 340, 190, 391],
    [216, 16, 266, 68, 215, 15, 265, 67],
    [119, 312, 167, 364, 118, 311, 166, 363],
    [240, 38, 286, 91, 239, 37, 285, 90],
    [141, 336, 187, 387, 140, 335, 186, 386],
    [211, 12, 262, 63, 210, 10, 261, 62],
    [114, 307, 164, 360, 113, 306, 162, 358],
    [235, 33, 283, 87, 234, 31, 281, 85],
]


def readings(scene, matrix=MATRIX):
    corners = [(row, column) for row in range(0, len(scene), 8) for column in range(0, scene.shape[1], 8)]
    return np.array([matrix @ scene[row : row + 8, column : column + 8].ravel() for row, column in corners])


@pytest.fixture
def read(array_file):
    def read(y, matrix=MATRIX, name="p.npy", axes="block,reading", **options):
        return cs.read(array_file("y.npy", y), patterns=array_file(name, matrix), axes=axes, **options)

    return read


@pytest.mark.parametrize("way", ["row", "column"])
def test_the_raster_is_found_from_the_seams(read, photo, way):
    scene = photo(48, 64)
    y = readings(scene)
    listed = y if way == "row" else y.reshape(6, 8, -1).swapaxes(0, 1).reshape(48, -1)
    found = read(listed.T, axes="reading,block")[0]
    A = found.operator()
    assert np.allclose(A.forward(scene), found.measurements, atol=1e-6)
    assert np.vdot(A.adjoint(found.measurements), scene) == pytest.approx(np.sum(y**2))


def test_an_oblong_shape_settles_how_patterns_unfold(read, photo):
    scene = photo(48, 64)
    found = read(readings(scene), name="p.mat", shape=(48, 64))[0]
    assert np.allclose(found.operator().forward(scene), found.measurements, atol=1e-6)


def test_binary_masks_give_one_picture_without_seams(read, photo):
    scene, masks = photo(48, 48), (MATRIX > 0).astype(np.uint8)
    result = read(readings(scene, masks), masks, shape=(45, 43)).reconstruct()
    error = result.image - scene[:45, :43]
    assert np.linalg.norm(error) < 0.08 * np.linalg.norm(scene)
    steps = np.abs(np.diff(error, axis=0))
    assert steps[7::8].mean() < 1.5 * steps.mean()
    assert not result.warnings


def test_shuffled_blocks_need_their_places(read, csv_file, photo):
    scene, order = photo(48, 64), np.random.default_rng(0).permutation(48)
    y, places = readings(scene)[order], np.c_[order // 8, order % 8]
    with pytest.raises(cs.InputError, match="--blocks FILE"):
        read(y)
    assert "do not match" in read(y, blocks="row", shape=(48, 64))[0].warnings[0]
    for table, header in ((places + 1, None), (places[:, ::-1], "x,y"), (np.argsort(order).reshape(6, 8) + 1, None)):
        found = read(y, blocks=csv_file(table, header, name="places.csv"))[0]
        assert np.allclose(found.operator().forward(scene), found.measurements, atol=1e-6)
        assert not found.warnings
    with pytest.raises(cs.InputError, match="places of 40 blocks, but there are 48"):
        read(y, blocks=csv_file(places[:40], name="places.csv"))


def test_mismatches_are_refused(read, photo):
    y = readings(photo(48, 64))
    with pytest.raises(cs.InputError, match="47 blocks, but --shape 48x64 takes 48"):
        read(y[:47], shape=(48, 64))
    with pytest.raises(cs.InputError, match="swap block and reading"):
        read(y.T)
    with pytest.raises(cs.InputError, match=r"20 readings a block, but .* 24 patterns"):
        read(y[:, :20])


def test_a_real_camera_agrees_with_kriging_each_block(data, csv_file):
    path, patterns = (data / "block-camera" / name for name in ("cameraman_cs_meas_0_10.mat", "phi_0_10_1089.mat"))
    with pytest.raises(cs.InputError, match=r"404 blocks.*--blocks FILE"):
        cs.read(path, patterns=patterns, axes="block,reading")
    series = cs.read(path, patterns=patterns, axes="block,reading", blocks=csv_file(CAMERAMAN), count_from=0)
    result = series.reconstruct(prior="tv", sigma=0.0034, lam=1, refit="none")
    y, phi = scipy.io.loadmat(path)["cs_meas_0_10"], scipy.io.loadmat(patterns)["phi"]
    pixels = np.indices((33, 33)).reshape(2, -1)
    covariance = np.exp(-np.hypot(*(pixels[:, None] - pixels[..., None])) / 30)
    blocks = y @ np.linalg.solve(phi @ covariance @ phi.T + 0.01 * np.eye(109), phi @ covariance)
    kriged = np.block([[blocks[number].reshape(33, 33).T for number in row] for row in CAMERAMAN])
    assert np.linalg.norm(result.image - kriged) < 0.15 * np.linalg.norm(kriged)
    assert np.abs(np.diff(result.image)[:, 32::33]).mean() < 0.5 * np.abs(np.diff(kriged)[:, 32::33]).mean()
    assert not result.warnings
