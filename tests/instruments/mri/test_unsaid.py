"""Bare arrays whose direction, extent or scale is not what their shape suggests."""

import numpy as np
import pytest

import csimaging as cs
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft

IMAGE = np.roll(np.pad(np.sqrt(cs.phantoms.shepp_logan(40).clip(0)), 4), (1, 3), (0, 1)) + 0j


def spokes(angles, samples):
    path = np.stack([np.cos(angles), np.sin(angles)], -1)[:, None] * (np.arange(samples)[:, None] / samples - 0.5)
    return cs.NonCartesian(path, IMAGE.shape).forward(IMAGE).reshape(path.shape[:2]), path


@pytest.mark.parametrize("count", [40, 41])
@pytest.mark.parametrize("span", [np.pi, 2 * np.pi])
def test_named_spokes_span_what_the_data_show(array_file, count, span):
    y, path = spokes(np.pi / 2 + span * np.arange(count) / count, 48)
    series = cs.read(array_file("k.npy", y), trajectory="radial", axes="spoke,sample")
    np.testing.assert_allclose(series[0].trajectory, path, atol=1e-9)
    assert any("360°" in note for note in series.notes) == (span > np.pi)


@pytest.mark.parametrize("unit", [1, 2 * np.pi, 1e-3])
def test_the_field_of_view_scales_a_trajectory_in_physical_units(array_file, unit):
    y, path = spokes(np.pi * np.arange(30) / 30, 96)
    files = {"path": array_file("k.npy", y), "trajectory": array_file("t.npy", path * unit * 48 / 0.24)}
    series = cs.read(**files, axes="spoke,sample", shape=48, fov=240)
    np.testing.assert_allclose(series[0].trajectory, path, atol=1e-9)
    assert series.voxel_size == (1, 5, 5)


@pytest.mark.parametrize("fov", [0, "wide", (1, 2, 3), np.nan])
def test_a_bad_field_of_view_is_refused(array_file, fov):
    with pytest.raises(cs.InputError, match="fov"):
        cs.read(array_file("k.npy", centred_fft(IMAGE)), fov=fov)


@pytest.mark.parametrize("part", [np.s_[18:], np.s_[:30], np.s_[:, 15:], np.s_[12:36]])
def test_a_partial_scan_is_put_where_its_echo_is_central(array_file, part):
    kspace, expected = centred_fft(IMAGE), np.zeros_like(IMAGE)
    expected[part] = kspace[part]
    result = cs.read(array_file("k.npy", kspace[part]), shape=48).reconstruct(method="linear")
    np.testing.assert_allclose(result.image, centred_ifft(expected), atol=1e-9)


def test_a_grid_that_centres_no_echo_is_refused(array_file):
    with pytest.raises(cs.InputError, match="fits neither end nor the middle"):
        cs.read(array_file("k.npy", centred_fft(IMAGE)[18:]), shape=(96, 48))


def test_echoes_that_were_read_backwards_are_named(array_file):
    echoes = np.array([centred_fft(IMAGE * 0.8**echo) for echo in range(4)])
    assert not any(each.warnings for each in cs.read(array_file("k.npy", echoes), axes="echo,row,column"))
    echoes[1::2] = echoes[1::2, :, ::-1]
    series = cs.read(array_file("k.npy", echoes), axes="echo,row,column")
    assert ["mirror image" in "".join(each.warnings) for each in series] == [False, True, False, True]
