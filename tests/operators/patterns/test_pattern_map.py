import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csimaging as cs
from csimaging.operators.balanced import balance
from csimaging.operators.patterns.fringes import FringeMap
from csimaging.operators.patterns.grey_masks import GreyMaskMap
from csimaging.operators.patterns.pattern_map import PairedMap

MASKS = np.random.default_rng(0).integers(0, 2, (70, 5, 7))
GREYS = np.random.default_rng(1).random((70, 5, 7)).astype(np.float32)
CAMERAS = {
    "bits": lambda: cs.SinglePixel(MASKS),
    "grey": lambda: GreyMaskMap(GREYS),
    "hadamard": lambda: cs.Hadamard((5, 7), "scrambled"),
    "fringes": lambda: cs.Fringes((5, 7)),
}
SCENE = np.random.default_rng(2).random((5, 7))


@pytest.mark.parametrize("kind", CAMERAS)
def test_head_keeps_the_first_patterns(kind):
    camera = CAMERAS[kind]()
    head = camera.head(33)
    assert type(head) is type(camera)
    assert_array_equal(head.patterns(), camera.patterns(0, 33))
    assert_allclose(head.forward(SCENE), camera.forward(SCENE)[:33])
    assert camera.complementary_pairs() is None
    with pytest.raises(cs.InputError, match="count"):
        camera.head(71)


@pytest.mark.parametrize("kind", CAMERAS)
@pytest.mark.parametrize("frames", [40, 41])
def test_each_pattern_is_followed_by_its_complement(kind, frames):
    shown = CAMERAS[kind]()
    camera = PairedMap(shown).head(frames)
    y, weights = camera.forward(SCENE), np.random.default_rng(3).random(frames)
    assert_allclose(y[:40:2], shown.forward(SCENE)[:20], atol=1e-6)
    assert_allclose(y[:40:2] + y[1::2], SCENE.sum())
    assert_allclose(camera.patterns()[1::2], 1 - shown.patterns(0, 20))
    assert_allclose(np.vdot(camera.adjoint(weights), SCENE), weights @ y)
    signed, a, b = camera.complementary_pairs()
    assert len(a) == 20
    assert_allclose(signed.forward(SCENE), y[a] - y[b], atol=1e-12)


@pytest.mark.parametrize(("build", "masks"), [(cs.SinglePixel, MASKS), (GreyMaskMap, GREYS)])
@pytest.mark.parametrize("gap", [1, 2, 70])
def test_pairs_are_found_in_masks_made_elsewhere(build, masks, gap):
    runs = masks.reshape(-1, gap, 5, 7)
    frames = np.stack([runs, 1 - runs], axis=1).reshape(-1, 5, 7)
    signed, a, b = build(frames).complementary_pairs()
    assert sorted([*a, *b]) == list(range(140))
    assert_allclose(signed.patterns(), 2 * masks - 1, atol=1e-6)
    frames[-1] = frames[0]
    assert build(frames).complementary_pairs() is None


@pytest.mark.parametrize("shape", [(8, 8), (6, 9), (7, 5)])
def test_fringes_are_a_complete_set_of_rounded_cosines_in_rising_frequency(shape):
    patterns = FringeMap(shape).patterns()
    assert np.linalg.matrix_rank(patterns.reshape(len(patterns), -1), tol=0.1) == np.prod(shape)
    rows, columns = np.indices(shape)
    radii = []
    for pattern in patterns[1:]:
        peak = np.unravel_index(abs(np.fft.fft2(pattern - 0.5)).argmax(), shape)
        down, across = (np.fft.fftfreq(length)[index] for length, index in zip(shape, peak, strict=True))
        angle = 2 * np.pi * (down * rows + across * columns)
        errors = [abs(pattern - (1 + wave) / 2).max() for wave in (np.cos(angle), np.sin(angle), -np.sin(angle))]
        assert min(errors) <= 0.5001 / 255
        radii.append(np.hypot(down, across))
    assert (np.diff(radii) > -1e-12).all()


@pytest.mark.parametrize("stored", [cs.SinglePixel, GreyMaskMap])
@pytest.mark.parametrize("signed", [True, False])
def test_stored_hadamard_patterns_keep_their_coarsest_in_any_order(stored, signed):
    order = np.random.default_rng(0).permutation(160)
    camera = stored(cs.Hadamard((16, 32), "coarse-first", count=160, signed=signed).patterns()[order])
    held = balance(camera, np.ones(160))[0].hold_out(1.0, np.random.default_rng(0))
    assert not held[order < 10].any()
    assert held[order >= 40].all()


@pytest.mark.parametrize("stored", [cs.SinglePixel, GreyMaskMap])
@pytest.mark.parametrize("lit", [0.5, 0.1])
def test_random_patterns_are_held_out_evenly(stored, lit):
    camera = stored(np.random.default_rng(0).random((300, 12, 20)) < lit)
    assert_array_equal(camera.hold_out(0.5, np.random.default_rng(1)), np.random.default_rng(1).random(300) < 0.5)
