"""Streams that body forces must leave undisturbed, and scalars that enter with no given value."""

import numpy as np
import pytest

from tests.matrix_free.helpers import march
from tests.solvers import started
from tests.warnings.helpers import BOTH_ROUTES, FAULTS

STREAM = FAULTS / "stratified-outflow.toml"
SMALL = {"mesh.elements": [8, 6]}
IN_3D = {
    "mesh": {"box": [[0, 1], [0, 1], [0, 2]], "elements": [4, 5, 4], "grading": {"x": "s*(1+s)/2"}},
    "boundary": {
        "x": "slip",
        "y": "periodic",
        "z_min": "outflow",
        "z_max": {"kind": "inflow", "velocity": [0, 0, -1]},
    },
    "initial.velocity": [0, 0, -1],
    "scalars.b": {"diffusivity": 0, "initial": "300 + 2*x", "buoyancy": [1, 0, 0]},
}


@BOTH_ROUTES
@pytest.mark.parametrize(
    "changes",
    [
        SMALL | {"scalars.b.initial": 5, "scalars.b.boundary.x_min.value": 5, "mesh.degree": 1},
        SMALL | {"boundary.y_max": "outflow", "scalars.b.boundary": {}},
        SMALL | {"fluid.force": [0, "-9.81*(1 + t)"], "fluid.rotation": [0, 0, 2]},
        SMALL | {"scalars.b.initial": "40*y*y", "scalars.b.boundary.x_min.value": "40*y*y"},
        IN_3D,
    ],
)
def test_a_uniform_stream_stays_uniform(backend, changes):
    history = march(started(STREAM, changes | {"solver.backend": backend}), 0.05, 3)
    assert history["energy"] == pytest.approx(0.5, abs=1e-9)
    assert history["enstrophy"] == pytest.approx(0, abs=1e-10)


BLOB = SMALL | {"scalars.b.initial": "4*y + 0.5*exp(-20*((x - 1.5)**2 + (y - 0.5)**2))"}


@pytest.mark.parametrize("speed", [0.2, 1])
def test_internal_waves_die_away_whether_or_not_they_outrun_the_stream(speed):
    changes = {"boundary.x_min.velocity": [speed, 0], "initial.velocity": [speed, 0]}
    changes |= {"mesh.degree": 1, "fluid.viscosity": 1e-3}
    enstrophy = march(started(STREAM, BLOB | changes), 20)["enstrophy"]
    assert enstrophy[-1] < 0.1 * enstrophy.max()


def test_the_budget_holds_the_work_of_the_hydrostatic_pressure():
    history = march(started(STREAM, BLOB | {"initial.velocity": ["0.5 + y", 0]}), 2e-4, 2)
    gain = history["power"][1] - history["dissipation"][1]
    assert (history["energy"][2] - history["energy"][0]) / 2e-4 == pytest.approx(gain, rel=1e-4)


@pytest.mark.parametrize("degree", [1, 3])
def test_steady_backflow_brings_no_more_than_is_there(degree):
    changes = {"mesh.elements": [8, 1], "mesh.degree": degree, "method.delta": 0}
    changes |= {"boundary.x_min.velocity": [-1, 0], "initial.velocity": [-1, 0]}
    changes["scalars.b"] = {"diffusivity": 0, "initial": "300 + x*x/4"}
    history = march(started(STREAM, changes), 20)
    assert 299.9 < history["b_min"].min() < history["b_max"].max() < 301.3


def test_ranks_agree_on_the_hydrostatic_pressure(mpi):
    script = """
        import numpy as np
        from parales.parallel.startup import world
        from tests.stepping.test_open_faces import BLOB, STREAM, march, started
        changes = BLOB | {"boundary.y_max": "outflow", "scalars.b.buoyancy": [0.5, 1]}
        wanted = march(started(STREAM, changes), 0.05, 3)["enstrophy"]
        found = march(started(STREAM, changes, world()), 0.05, 3)["enstrophy"]
        assert np.allclose(found, wanted, rtol=1e-8, atol=1e-13) and wanted[-1] > 1e-6
    """
    mpi(2, script)


def test_the_default_step_allows_no_growth_in_a_stream_through_open_faces():
    noise = {"initial.velocity": ["1 + 1e-4*sin(997*x*y)", 0], "fluid.viscosity": 1e-3}
    solver = started(STREAM, noise)
    enstrophy = march(solver, 200 * solver.stable_step())["enstrophy"]
    assert enstrophy[-1] < 1e-3 * enstrophy[0]


@pytest.mark.parametrize("degree", [1, 2])
def test_an_inflow_keeps_up_with_a_wave_that_it_is_given(degree):
    case = {
        "mesh": {"box": [[0, 1], [0, 4]], "elements": [40, 3], "degree": degree},
        "fluid": {"viscosity": 1e-6},
        "boundary": {
            "x_min": {"kind": "inflow", "velocity": [2, "sin(-4*pi*t)/5"]},
            "x_max": "outflow",
            "y": "periodic",
        },
        "initial": {"velocity": [2, "sin(2*pi*x)/5"]},
        "time": {"end": 1},
    }
    solver = started(case)
    for _ in range(30):
        solver.advance(solver.time + solver.stable_step())
        found = solver.velocity[1].at(np.array([[0.0, 1.0]]))[0]
        assert found == pytest.approx(np.sin(-4 * np.pi * solver.time) / 5, abs=2e-3)
