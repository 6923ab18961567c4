"""`scalars.NAME.bounds`."""

import numpy as np
import pytest

from tests.matrix_free.helpers import march
from tests.solvers import started
from tests.terms.helpers import ROUTES, box


def stirred(initial, **scalar):
    cells = {"velocity": ["sin(x)*cos(y)", "-cos(x)*sin(y)"]}
    case = box(elements=12, initial=cells, method={"delta": 0.1})
    case["mesh"]["grading"], case["boundary"]["y"] = {"y": "s*(1 + s)/2"}, "slip"
    return case | {"scalars": {"c": {"diffusivity": 0, "initial": initial, **scalar}}}


@pytest.mark.parametrize("route", ROUTES)
def test_a_stirred_front_stays_near_its_bounds_and_keeps_its_mean(route):
    front, changes = "(1 + tanh(3*(y - 2)))/2", {"solver.backend": route}
    free = march(started(stirred(front)), 3, 15)
    assert free["c_max"].max() > 1.2
    bounded = march(started(stirred(front, bounds=[0, 1]), changes), 3, 15)
    assert bounded["c_min"][1:].min() > -0.05 and bounded["c_max"][1:].max() < 1.05
    assert np.ptp(bounded["c_mean"]) < (1e-14 if route == "matrix-free" else 1e-9)
    assert bounded["c_variance"][-1] > 0.6 * free["c_variance"][-1]


def test_a_scalar_within_its_bounds_is_left_alone():
    free, bounded = (
        march(started(stirred("sin(x)", **s)), 0.4, 2) for s in ({}, {"bounds": [-2, 2]})
    )
    assert np.array_equal(free["c_variance"], bounded["c_variance"])
