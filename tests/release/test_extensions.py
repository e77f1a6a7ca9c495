"""A program written against the architecture page of release 0.1.0."""

import numpy as np

import csimaging as cs
from csimaging.operators._checks import operand
from csimaging.operators.base import LinearMap
from csimaging.operators.public import Operator
from csimaging.priors.frame import Group


class RowSumMap(LinearMap):
    def __init__(self, shape):
        super().__init__(shape, shape[:1], np.float64)

    def forward(self, x):
        return operand(x, self.dims).sum(axis=1)

    def adjoint(self, y):
        return np.repeat(operand(y, self.dimsd)[:, None], self.dims[1], axis=1)


class RowSum(RowSumMap, Operator):
    pass


def test_an_operator_is_one_of_pylops():
    np.testing.assert_array_equal(RowSum((2, 3)).todense(), np.kron(np.eye(2), np.ones(3)))


def test_an_operator_is_solved_with():
    truth, A = np.repeat([0.0, 1, 1, 1, 3, 3, 0, 0], 8).reshape(8, 8), RowSum((8, 8))
    result = cs.reconstruct(A, cs.measure(A, truth), method="ds", prior="tv", sigma=1e-3, lam=1)
    assert result.converged
    np.testing.assert_allclose(result.solution, truth, atol=0.02)


def test_a_group_takes_bands_and_a_weight():
    difference, same = (-0.5, 0.5), (1.0,)
    group = Group(((difference, same),), 1.0)
    assert (group.bands, group.weight) == (((difference, same),), 1.0)
