"""The 1-D bases against SciPy's B-splines."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

from parales.splines import Axis


@pytest.fixture(params=range(12))
def axis(request):
    rng = np.random.default_rng(request.param)
    degree = 1 + request.param % 5
    breakpoints = np.cumsum(rng.uniform(0.3, 1, rng.integers(2, 8)))
    return Axis(breakpoints, degree, int(rng.integers(degree)), periodic=request.param % 2 == 1)


def spline(basis, coefficients):
    return BSpline(
        basis.knots, coefficients[np.arange(basis.unwrapped_size) % basis.size], basis.degree
    )


def inside(axis):
    return np.random.default_rng(0).uniform(*axis.breakpoints[[0, -1]], 30)


@pytest.mark.parametrize("derivative", [0, 1])
def test_values_are_scipys(axis, derivative):
    for basis in axis.bases:
        coefficients = np.sin(np.arange(basis.size) ** 2)
        wanted = spline(basis, coefficients)(inside(axis), derivative)
        assert basis.collocation(inside(axis), derivative) @ coefficients == pytest.approx(wanted)


def test_the_derivative_maps_s1_onto_s0(axis):
    s0, s1 = axis.bases
    assert s0.collocation(inside(axis)) @ axis.sparse_derivative.dense() == pytest.approx(
        s1.collocation(inside(axis), 1), abs=1e-10
    )


def test_the_mass_matrix_integrates_constants(axis):
    for basis in axis.bases:
        assert basis.mass.sum() == pytest.approx(axis.length)
        assert basis.mass.sum(axis=1) == pytest.approx(basis.integrals[: basis.size])


def test_jumps_are_those_of_the_first_discontinuous_derivative(axis):
    basis = axis.bases[0]
    coefficients = np.sin(np.arange(basis.size) ** 2)
    slope = spline(basis, coefficients)
    for element, facet in enumerate(axis.breakpoints[1:-1]):
        below, above = slope([facet - 1e-11, facet + 1e-11], axis.continuity + 1)
        window = coefficients[(element * axis.multiplicity + np.arange(axis.window)) % basis.size]
        assert axis.jumps[element] @ window == pytest.approx(above - below, rel=1e-6, abs=1e-6)
