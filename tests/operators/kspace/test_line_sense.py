import numpy as np
import pytest

import csimaging as cs
from csimaging.operators.kspace.line_sense import LineNormal


@pytest.mark.parametrize("share_of_a_line", [1, 0.8])
@pytest.mark.parametrize(("shape", "axis"), [((48, 16), 0), ((45, 21), 0), ((13, 20), 1), ((2, 3), 0), ((160, 130), 0)])
def test_the_compiled_pass_equals_adjoint_after_forward(shape, axis, share_of_a_line):
    rng = np.random.default_rng(0)
    lines = rng.random(shape[axis]) < 0.4
    lines[:2] = True, False
    sampling = cs.PartialFourier(np.expand_dims(lines, 1 - axis) & (rng.random(shape) < share_of_a_line))
    x, *maps = rng.standard_normal((4, *shape)) + 1j * rng.standard_normal((4, *shape))
    A = cs.Sense(maps, sampling)
    assert LineNormal.of(A.maps, sampling.fourier_diagonal()) is not None
    np.testing.assert_allclose(A.normal(x.astype(np.complex64)), A.adjoint(A.forward(x)), atol=1e-4)


def test_other_lengths_take_the_general_way():
    sampling = cs.PartialFourier(cs.masks.lines((14, 22), ratio=0.5))
    assert LineNormal.of(np.ones((2, 14, 22)), sampling.fourier_diagonal()) is None
