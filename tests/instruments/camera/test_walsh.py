import numpy as np
import pytest
from scipy.linalg import hadamard

import csimaging as cs

NAME = "hadamard:walsh-2d"
TRIANGLE = np.add.outer(np.arange(16), np.arange(16)) < 12


def walsh(n):
    rows = hadamard(n)
    return rows[np.argsort(np.count_nonzero(np.diff(rows), axis=1))]


def coefficients(scene):
    return walsh(len(scene)) @ scene @ walsh(scene.shape[1]).T


@pytest.mark.parametrize("shape", [(16, 16), (8, 32)])
def test_a_whole_table_gives_its_scene(csv_file, photo, shape):
    scene = photo(*shape)
    series = cs.read(csv_file(coefficients(scene)), patterns=NAME, shape=None if shape == (16, 16) else shape)
    result = series.reconstruct(method="linear")
    assert np.allclose(result.image, scene, atol=1e-5)
    assert not result.warnings


@pytest.mark.parametrize("form", ["nan", "zeros", "empty", "ragged", "pandas", "corner"])
def test_only_the_measured_entries_are_used(array_file, csv_file, photo, form):
    scene = photo(16, 16)
    table = np.where(TRIANGLE, coefficients(scene), np.nan)
    path = {
        "nan": lambda: array_file("y.npy", table),
        "zeros": lambda: array_file("y.mat", np.nan_to_num(table)),
        "empty": lambda: csv_file(table),
        "ragged": lambda: csv_file([row[~np.isnan(row)] for row in table]),
        "pandas": lambda: csv_file(np.c_[np.arange(16), table], "," + ",".join(map(str, range(16)))),
        "corner": lambda: array_file("y.npy", table[:12, :12]),
    }[form]()
    read = cs.read(path, patterns=NAME, shape=(16, 16) if form in ("ragged", "corner") else None)[0]
    assert np.allclose(read.measurements, table[TRIANGLE])
    assert np.allclose(read.operator().forward(scene), table[TRIANGLE])


def test_zeros_that_rounding_explains_are_measurements(array_file, photo):
    table = np.round(coefficients(photo(16, 16)))
    assert np.count_nonzero(table == 0) > 20
    assert cs.read(array_file("y.npy", table), patterns=NAME)[0].measurements.size == 256
    assert cs.read(array_file("y.npy", table * TRIANGLE), patterns=f"{NAME}:zeros")[0].measurements.size == 256


def test_readings_under_binary_patterns_are_recognised(array_file, photo):
    scene = photo(16, 16)
    read = cs.read(array_file("y.npy", (coefficients(scene) + scene.sum()) / 2), patterns=NAME)[0]
    assert np.allclose(read.operator().forward(scene), read.measurements)


def test_a_table_in_natural_order_or_a_picture_is_doubted(array_file, photo):
    scene = photo(32, 32)
    for table in (hadamard(32) @ scene @ hadamard(32), scene[::-1]):
        with pytest.warns(cs.ModelWarning):
            cs.read(array_file("y.npy", table), patterns=NAME).reconstruct(method="linear")


def test_truncated_and_mismatched_tables_are_refused(csv_file, photo):
    table = coefficients(photo(16, 16))
    with pytest.raises(cs.InputError, match=r"11x16.*truncated.*--shape"):
        cs.read(csv_file(table[:11]), patterns=NAME)
    with pytest.raises(cs.InputError, match="line 16: has 5 cells, not 16"):
        cs.read(csv_file([*table[:15], table[15, :5]]), patterns=NAME)
    with pytest.raises(cs.InputError, match="cannot hold"):
        cs.read(csv_file(table), patterns=NAME, shape=(8, 8))


def test_a_damaged_first_row_is_not_taken_for_a_header(csv_file, photo):
    path = csv_file(coefficients(photo(16, 16)))
    path.write_text("about " + path.read_text())
    with pytest.raises(cs.InputError, match="line 1: 'about"):
        cs.read(path, patterns=NAME, shape=(16, 16))


@pytest.mark.parametrize("order", ["row", "column"])
@pytest.mark.parametrize("form", ["column", "line", "numbered", "npy", "mat"])
def test_a_flat_list_fills_the_shape(array_file, csv_file, photo, form, order):
    scene = photo(8, 16)
    flat = coefficients(scene).ravel("C" if order == "row" else "F")
    path = {
        "column": lambda: csv_file(flat[:, None]),
        "line": lambda: csv_file(flat[None]),
        "numbered": lambda: csv_file(np.c_[np.arange(128), flat]),
        "npy": lambda: array_file("y.npy", flat),
        "mat": lambda: array_file("y.mat", flat),
    }[form]()
    result = cs.read(path, patterns=NAME, shape=(8, 16), order=order).reconstruct(method="linear")
    assert np.allclose(result.image, scene, atol=1e-5)


def test_a_list_whose_places_are_unknown_is_refused_or_doubted(array_file, photo):
    flat = coefficients(photo(16, 16)).ravel()
    with pytest.raises(cs.InputError, match=r"a list of 256 .*--shape"):
        cs.read(array_file("y.npy", flat), patterns=NAME)
    with pytest.raises(cs.InputError, match=r"a list of 64 .* has 256"):
        cs.read(array_file("y.npy", flat[:64]), patterns=NAME, shape=(16, 16))
    (doubt,) = cs.read(array_file("y.npy", flat[None, :16]), patterns=NAME, shape=(16, 16))[0].warnings
    assert "only the table's first row" in doubt
