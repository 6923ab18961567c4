"""Every shape of process grid gives the serial answer, down to blocks of one element."""

import os

import numpy as np
import pytest

from parales.parallel.startup import world
from tests.matrix_free.helpers import coefficients, march, random_case, samples, waves
from tests.solvers import started

COMPARE = """
    from mpi4py import MPI
    from parales.parallel.communicator import Communicator
    from tests.matrix_free.test_ranks import compare
    compare(Communicator(MPI.COMM_WORLD))
"""


def eventful_case(seed):
    """With scalars and buoyancy, and by turns open faces, a flow rate and implicit diffusion."""
    case = random_case(seed, elements=(4, 7))
    dimension = len(case["mesh"]["box"])
    case["mesh"]["elements"][0] = max(case["mesh"]["elements"][0], 6 if dimension == 2 else 4)
    dye = {"diffusivity": 0.01, "initial": waves(np.random.default_rng(seed), dimension)}
    case["scalars"] = {"dye": dye | {"buoyancy": [0.5] * dimension}}
    across = {face: kind for face, kind in case["boundary"].items() if not face.startswith("x")}
    if seed % 3 == 0:
        pulse = {"kind": "inflow", "velocity": ["1 + sin(9*t + pi*y)/3", 0.1, 0][:dimension]}
        case["boundary"] = across | {"x_min": pulse, "x_max": "outflow"}
        case["scalars"]["dye"]["boundary"] = {"x_min": {"value": "sin(pi*y)"}}
    if seed % 3 == 1:
        case["boundary"] = across | {"x": "periodic"}
        case["fluid"]["bulk_velocity"] = 0.5
    case["time"]["implicit"] = seed % 4 < 2
    return case


def outcome(solver):
    history = march(solver, 2.5 * solver.stable_step())
    del history["divergence"]
    return np.concatenate([samples(solver), *history.values()], axis=None)


def compare(comm):
    for seed in (0, 1, 2, 3, 5) if comm.size == 4 else (1, 3):
        case = eventful_case(seed)
        elements, size = case["mesh"]["elements"], comm.size
        grids = [(along, size // along, 1) for along in range(1, size + 1) if size % along == 0]
        serial = outcome(started(case))
        for grid in grids if len(elements) == 3 else [(size, 1)]:
            if np.all(np.array(grid) <= elements):
                solver = started(case, comm=comm, grid=grid)
                assert outcome(solver) == pytest.approx(serial, rel=1e-11, abs=1e-11), (seed, grid)
                for field in solver.state().fields.values():  # or a restart would change bits
                    fresh = field.copy()
                    fresh.update_halo()
                    assert np.array_equal(fresh.coefficients, field.coefficients), (seed, grid)


@pytest.mark.parametrize("ranks", [1, 4, 5])
def test_any_process_grid_gives_the_serial_answer(mpi, ranks):
    mpi(ranks, ["-m", "mpi4py", "-c", COMPARE.replace("\n    ", "\n")])


def with_and_without_shared_memory():
    found = []
    for sharing in "10":
        os.environ["PARALES_SHARED_MEMORY"] = sharing
        solver = started("channel", {"mesh.elements": [12, 10, 8]}, world(), (2, 2, 1))
        march(solver, 0.5)
        found.append(coefficients(solver))
    assert np.array_equal(*found)


def test_shared_memory_changes_no_bit(mpi):
    script = "from tests.matrix_free.test_ranks import *; with_and_without_shared_memory()"
    mpi(4, ["-m", "mpi4py", "-c", script])
