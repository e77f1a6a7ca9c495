import numpy as np
import pytest
from scipy import ndimage

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.priors.catalogue import as_prior


def test_a_volume_beats_its_planes_solved_apart():
    truth = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((12, 32, 32)), 1.5, mode="wrap")
    truth = 0.5 + 0.4 * np.tanh(2 * truth / truth.std())
    plane = cs.masks.variable_density((32, 32), 0.2)
    A = cs.PartialFourier(np.broadcast_to(plane, truth.shape), axes=(1, 2))
    y = cs.measure(A, truth, 0.01)
    result = cs.reconstruct(A, y, shape=Grid.of(truth.shape))
    apart = [cs.reconstruct(cs.PartialFourier(plane), samples).image for samples in y.reshape(12, -1)]
    assert result.joined == ("slice",)
    assert cs.metrics.psnr(result.image, truth) > cs.metrics.psnr(apart, truth) + 0.5


def test_a_step_between_thick_slices_costs_less():
    axes, step = {"slice": 8, "row": 8, "column": 8}, (np.indices((8, 8, 8))[0] < 4).astype(float)
    thin, thick = (Grid(axes, {"slice": gap, "row": 1, "column": 1}) for gap in (1, 4))
    costs = [as_prior("tv").penalty(grid).value(step) for grid in (thin, thick)]
    assert costs[1] == pytest.approx(costs[0] / 4)
