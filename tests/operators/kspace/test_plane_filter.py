import numpy as np
import pytest

import csimaging as cs

SHAPES = [(48, 16), (45, 21), (13, 20), (2, 3), (160, 130), (14, 22), (23, 11), (56, 46)]


@pytest.mark.parametrize("share_of_a_line", [1, 0.8])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_compiled_pass_equals_adjoint_after_forward(shape, axis, share_of_a_line):
    rng = np.random.default_rng(0)
    lines = rng.random(shape[axis]) < 0.4
    lines[:2] = True, False
    sampling = cs.PartialFourier(np.expand_dims(lines, 1 - axis) & (rng.random(shape) < share_of_a_line))
    x, *maps = rng.standard_normal((6, *shape)) + 1j * rng.standard_normal((6, *shape))
    A = cs.Sense(maps, sampling)
    assert sampling.plane_filter() is not None
    np.testing.assert_allclose(A.normal(x.astype(np.complex64)), A.adjoint(A.forward(x)), atol=1e-4)
