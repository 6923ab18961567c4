"""The assembled Jacobian."""

import numpy as np
import pytest

from parales.assembled.library import multiply
from tests.assembled.helpers import CHANNEL, DUCT, SAMPLES
from tests.solvers import started

pytestmark = pytest.mark.petsc

SHORT = {f"{n} round the seam": (CHANNEL, {"mesh.elements": [n, 2, 4 - n]}) for n in (1, 2, 3)}
HIGH = {"degree 5": (DUCT, {"mesh.degree": 5, "mesh.continuity": 2, "method.quadrature": "exact"})}
CASES = SAMPLES | SHORT | HIGH


def linearised(case, changes):
    """The equations at a random state, and the function whose Jacobian they hold."""
    equations = started(case, changes | {"solver.backend": "petsc"}).problem.equations
    layout, fixed = equations.layout, equations.boundary.at(0.3)
    equations.time = 0.3

    def residual(unknowns):
        blocks = layout.fill(fixed.copy(), unknowns)
        forces = equations.forces(blocks)
        return layout.collect(equations.integrate(equations.mass, blocks, 2.0, forces))

    state = np.random.default_rng(0).normal(0, 0.1, layout.size)
    equations.assemble(layout.fill(fixed.copy(), state), shift=2.0)
    # The Jacobian holds non-local data fixed, such as an outflow's hydrostatic pressure.
    equations.equation.update = lambda *_: None
    return equations, residual, state


@pytest.mark.parametrize("name", CASES)
def test_the_jacobian_matches_finite_differences(name):
    equations, residual, state = linearised(*CASES[name])
    for direction in 1e-7 * np.random.default_rng(1).normal(size=(2, len(state))):
        difference = (residual(state + direction) - residual(state - direction)) / 2
        product = multiply(equations.matrix.mat, direction)
        assert np.abs(product - difference).max() < 1e-7 * np.abs(difference).max()


@pytest.mark.parametrize("changes", [{}, {"method.delta": 0}, {"mesh.continuity": 0}])
def test_every_allocated_entry_is_used(changes):
    box = {"mesh.elements": [6, 5, 4], "mesh.degree": 2, "solver.backend": "petsc"}
    matrix = linearised("taylor-green", box | changes)[0].matrix
    info = matrix.mat.getInfo()
    assert np.count_nonzero(matrix.values) == info["nz_used"] == len(matrix.values)
    assert info["mallocs"] == 0
