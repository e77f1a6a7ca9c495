import numpy as np
import pytest
from scipy.linalg import hadamard

import csimaging as cs

MASKS = np.random.default_rng(0).integers(0, 2, (100, 16, 16))


@pytest.fixture
def scene(photo):
    return photo(16, 16)


def explains(series, scene):
    return np.allclose(series[0].operator().forward(scene), series[0].measurements)


@pytest.mark.parametrize("header", ["pattern,volts", "index,volts", "Bild,volts", None])
@pytest.mark.parametrize("start", [0, 1])
def test_any_order_with_repeats_and_gaps(array_file, csv_file, scene, header, start):
    y, kept = np.tensordot(MASKS, scene), np.setdiff1d(np.arange(100), [7, 8, 50])
    rows = [
        *((n + start, y[n] + (n < 5)) for n in kept),
        *((n + start, y[n] - 1) for n in range(5)),
        (50 + start, np.nan),
    ]
    path = csv_file(np.random.default_rng(1).permutation(rows), header)
    series = cs.read(path, patterns=array_file("p.npy", MASKS))
    assert series[0].measurements.size == 97
    assert explains(series, scene)


def test_a_start_that_cannot_be_told_is_asked_for(array_file, csv_file, scene):
    kept, patterns = np.r_[1:40, 44:90], array_file("p.npy", MASKS)
    path = csv_file(np.c_[kept, np.tensordot(MASKS, scene)[kept]])
    with pytest.raises(cs.InputError, match=r"from 0 or from 1.*--count-from"):
        cs.read(path, patterns=patterns)
    assert explains(cs.read(path, patterns=patterns, count_from=0), scene)
    assert not explains(cs.read(path, patterns=patterns, count_from=1), scene)


@pytest.mark.parametrize("levels", ["signed", "binary"])
def test_the_all_on_reading_shows_a_start_at_1_and_only_that(csv_file, scene, levels):
    y = (hadamard(256) if levels == "signed" else hadamard(256) > 0) @ scene.ravel()
    name, numbers = f"hadamard:natural:{levels}", np.arange(1, 256)
    assert explains(cs.read(csv_file(np.c_[numbers, y[:-1]], "pattern,y"), patterns=name), scene)
    with pytest.raises(cs.InputError, match="--count-from"):
        cs.read(csv_file(np.c_[numbers, y[1:]], "pattern,y"), patterns=name)


def test_pairs_stay_together(csv_file, scene):
    halves = np.stack([hadamard(256) > 0, hadamard(256) < 0], axis=1) @ scene.ravel()
    frames = np.random.default_rng(0).permutation(np.delete(np.arange(512), [21, 40]))
    series = cs.read(csv_file(np.c_[frames, halves.ravel()[frames]]), patterns="hadamard:pairs")
    assert explains(series, scene)
    assert series[0].operator().complementary_pairs()[0].shape[0] == 254
    pairs = np.random.default_rng(0).permutation(256)
    assert explains(cs.read(csv_file(np.c_[pairs, halves[pairs]], "mask,pos,neg"), patterns="hadamard:pairs"), scene)


def test_a_time_in_whole_seconds_is_not_taken_for_numbers(csv_file, scene):
    rows = np.c_[np.arange(256) // 4, hadamard(256) @ scene.ravel()]
    assert explains(cs.read(csv_file(rows), patterns="hadamard", shape=(16, 16)), scene)
    assert explains(cs.read(csv_file(rows), patterns="hadamard"), scene)
    assert explains(cs.read(csv_file(rows[:100]), patterns="hadamard", shape=(16, 16)), scene)
    repeated = np.c_[np.arange(1024) // 4, np.repeat(rows[:, 1], 4)]
    assert explains(cs.read(csv_file(repeated), patterns="hadamard"), scene)


@pytest.mark.parametrize(("last", "cause"), [(100, "0 to 100, but there are 100 patterns"), (2.5, "no pattern number")])
def test_numbers_of_no_pattern_are_refused(array_file, csv_file, last, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.read(csv_file(np.c_[[*range(30), last], np.ones(31)], "pattern,y"), patterns=array_file("p.npy", MASKS))
