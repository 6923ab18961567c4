"""The built-in flows across ranks, restarts and routes."""

import json

import numpy as np
import pytest

from parales import Case, InputError, Simulation

SHORT = {"time.end": 0.1, "time.step": 0.025}
SMALL = {
    "channel": {"mesh.elements": [6, 24, 6], "time.implicit": True},
    "isotropic-decay": {"mesh.elements": 8},
    "isotropic-forced": {"mesh.elements": 8},
    "backward-step": {"mesh.elements": [12, 4], "time.scheme": "rk4"},
    "heated-cavity": {"mesh.elements": 6},
    "rayleigh-benard": {"mesh.elements": [12, 6], "initial.random.rms": 0.1},
}
RESULTS = {
    "channel": {"friction_velocity", "reynolds_tau"},
    "isotropic-forced": {"reynolds_taylor", "integral_scale", "kolmogorov_scale"},
    "heated-cavity": {"nusselt"},
    "rayleigh-benard": {"nusselt"},
}


def assert_alike(run, other, tolerance):
    assert run.history.keys() == other.history.keys()
    for name in run.history.keys() - {"divergence"}:
        assert run.history[name] == pytest.approx(other.history[name], tolerance, tolerance), name


def test_a_run_resumed_on_three_ranks_equals_a_serial_one(mpi, tmp_path):
    changes = {name: SHORT | small for name, small in SMALL.items()}
    script = """
        import json, sys
        from parales import Case
        from parales import Simulation

        for name, changes in json.loads(sys.argv[1]).items():
            for end in (0.05, 0.1):
                Simulation(Case.load(name, changes | {"time.end": end}), name).run()
        """
    mpi(3, script, json.dumps(changes), cwd=tmp_path)
    for name in SMALL:
        case = Case.load(name, changes[name])
        serial = Simulation(case, tmp_path / "serial" / name).run()
        resumed = Simulation(case, tmp_path / name).run()
        assert_alike(resumed, serial, 1e-10)
        for key in RESULTS.get(name, ()):
            assert resumed.summary[key] == pytest.approx(serial.summary[key], 1e-10)


@pytest.mark.petsc
@pytest.mark.parametrize(
    "name", ["channel", "isotropic-forced", "backward-step", "rayleigh-benard"]
)
def test_the_routes_agree(name, tmp_path):
    implicit = {"time.scheme": "generalized-alpha", "solver.tolerance": 1e-11, "time.end": 0.05}
    changes = SHORT | SMALL[name] | implicit
    if name == "channel":
        changes |= {"mesh.elements": [4, 6, 4], "mesh.degree": 1, "time.implicit": "auto"}
    runs = [
        Simulation(Case.load(name, changes | {"solver.backend": route}), tmp_path / route).run()
        for route in ("matrix-free", "petsc")
    ]
    assert_alike(*runs, 1e-7)


def test_an_array_adds_to_the_formula(tmp_path):
    y = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    array = np.zeros((3, 1, 32, 1))
    array[0, 0, :, 0] = np.sin(y)
    initial = {"array": array, "velocity": ["sin(y)", 0, 0]}
    changes = {"initial": initial, "mesh.elements": [4, 16, 4], "mesh.degree": 3, "time.end": 0}
    run = Simulation(Case.load("isotropic-forced", changes), tmp_path).run()
    assert run.history["energy"] == pytest.approx([1], 1e-6)


@pytest.mark.parametrize("route", ["matrix-free", pytest.param("petsc", marks=pytest.mark.petsc)])
def test_an_inflow_with_no_way_out_is_refused_with_its_flux(route, tmp_path):
    changes = {"boundary.x_max": "wall", "time.scheme": "auto", "solver.backend": route}
    with pytest.raises(InputError, match=r"0\.5\b"):
        case = Case.load("backward-step", SHORT | SMALL["backward-step"] | changes)
        Simulation(case, tmp_path).run()
