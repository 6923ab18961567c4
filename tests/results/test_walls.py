"""Friction in the summary, whichever way the walls and the flow are turned."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from parales import Case, Simulation
from parales.results.walls import friction
from tests.analysis.helpers import make_case

FAULTS = Path(__file__).parents[1] / "faults"


def run(tmp_path, tables, changes=None):
    return Simulation(Case.load(tables, changes), tmp_path).run().summary


def test_an_oblique_channel_counts_the_whole_stress(tmp_path):
    summary = run(tmp_path, FAULTS / "oblique-channel.toml")
    assert summary["reynolds_tau"] == pytest.approx(5.477, rel=1e-3)


@pytest.mark.parametrize("backend", ["auto", pytest.param("petsc", marks=pytest.mark.petsc)])
@pytest.mark.parametrize(("along", "across", "third"), list(permutations(range(3))))
def test_poiseuille_flow_along_any_axis(along, across, third, backend, tmp_path):
    force, velocity = [0, 0, 0], [0, 0, 0]
    force[along], velocity[along] = 0.3, f"1.5*(1 - {'xyz'[across]}**2)"
    tables = {
        "mesh": {"box": [[-1, 1]] * 3, "elements": 3, "degree": 2},
        "fluid": {"viscosity": 0.1, "force": force},
        "boundary": dict.fromkeys("xyz", "periodic") | {"xyz"[across]: "wall"},
        "initial": {"velocity": velocity},
        "time": {"end": 0},
        "solver": {"backend": backend},
    }
    assert run(tmp_path, tables)["reynolds_tau"] == pytest.approx(10 * np.sqrt(0.3))


def test_a_duct_has_the_mean_stress_of_its_four_walls(tmp_path):
    """A laminar 2 x 3 duct, whose walls must carry the whole force."""
    changes = {
        "mesh": {"box": [[0, 1], [-1, 1], [0, 3]], "elements": [1, 6, 6], "degree": 2},
        "fluid": {"viscosity": 1, "force": [0.3, 0, 0]},
        "initial": None,
        "statistics": None,
        "time.end": 3,
    }
    summary = run(tmp_path, FAULTS / "duct.toml", changes)
    assert summary["friction_velocity"] == pytest.approx(np.sqrt(0.3 * 6 / 10), rel=1e-3)
    assert summary["reynolds_tau"] == summary["friction_velocity"]


def test_only_a_driven_channel_has_a_friction_reynolds_number():
    case = make_case([5, 4], 4, ["periodic", "wall"])
    row = {"force_x_y_min": 15.0, "force_x_y_max": 25.0}
    assert friction(case, row) == {}
    found = friction(case.replace({"fluid.bulk_velocity": 1}), row)
    assert found == pytest.approx({"friction_velocity": 2, "reynolds_tau": 400})
