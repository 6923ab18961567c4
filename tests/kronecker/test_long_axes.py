"""A run on a long axis builds no dense matrix, and `check` counts what is built."""

import tracemalloc

import pytest

from parales import resources
from parales.case import Case
from tests.solvers import started

LENGTH = 2003  # a prime
GRADED = "s + 0.1*sin(pi*s)"


@pytest.mark.parametrize(
    ("place", "ends", "grading"),
    [(0, "periodic", None), (1, "slip", None), (0, "wall", GRADED), (1, "periodic", GRADED)],
)
def test_a_step_takes_far_less_memory_than_one_square_matrix(place, ends, grading):
    name, elements = "xy"[place], [LENGTH if axis == place else 2 for axis in range(2)]
    case = {
        "mesh": {"box": [[0, count] for count in elements], "elements": elements, "degree": 1},
        "fluid": {"viscosity": 0.1},
        "boundary": {"x": "periodic", "y": "periodic", name: ends},
        "initial": {"velocity": ["sin(pi*y)", "sin(pi*x)"]},
        "time": {"end": 1},
    }
    if grading:
        case["mesh"]["grading"] = {name: grading}
    tracemalloc.start()
    try:
        solver = started(case)
        solver.advance(solver.stable_step())
        solver.pressure()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert solver.diagnostics()["divergence"] < 1e-12
    assert peak < 8 * LENGTH**2


@pytest.mark.parametrize("name", ["taylor-green", "channel"])
def test_two_billion_elements_fit_in_500_megabytes_a_rank(name):
    cost = resources.estimate(Case.load(name, {"mesh.elements": [4096, 512, 1024]}), 8192)
    assert cost.bytes_per_rank + cost.shared_bytes < 500e6


@pytest.mark.parametrize("backend", ["matrix-free", "petsc"])
def test_set_up_counts_the_dense_eigenvectors(backend):
    changes = {"mesh.degree": 2, "mesh.elements": [4000, 4000, 4], "solver.backend": backend}
    cost = resources.estimate(Case.load("taylor-green", changes), 1024)
    assert cost.shared_bytes > 8 * 4000**2
    assert cost.seconds_to_start > 10
