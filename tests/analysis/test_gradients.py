"""Derivatives as quantities."""

import numpy as np
import pytest

from parales import Case, InputError, Simulation

POINTS = np.array([[1.2, 0.3], [-0.5, 1.4]])


def _snapshot(tmp_path, mesh, boundary):
    tables = {
        "mesh": {"elements": [6, 24], "degree": 3, **mesh},
        "fluid": {"viscosity": 0.1},
        "boundary": boundary,
        "initial": {"velocity": ["-2*y", "2*x"]},
        "scalars": {"T": {"diffusivity": 0, "initial": "x*y"}},
        "time": {"end": 0},
    }
    return Simulation(Case.load(tables), tmp_path).run().snapshot()


def _check(snapshot, tolerance):
    x, y = POINTS.T
    wanted = {"du_dx": 0, "du_dy": -2, "dv_dx": 2, "dT_dx": y, "dT_dy": x}
    for name, values in snapshot.at(POINTS, list(wanted)).items():
        assert values == pytest.approx(wanted[name], abs=tolerance), name


def test_in_a_box(tmp_path):
    face = {"kind": "inflow", "velocity": ["-2*y", "2*x"]}
    snapshot = _snapshot(tmp_path, {"box": [[-2, 2], [-2, 2]]}, {"x": face, "y": face})
    _check(snapshot, 1e-10)
    with pytest.raises(InputError, match="or a derivative such as du_dy"):
        snapshot.at(POINTS, ["du_dz"])


@pytest.mark.petsc
def test_on_an_annulus(tmp_path):
    mesh = {"box": [[1, 2], [0, "2*pi"]], "map": ["xi*cos(eta)", "xi*sin(eta)"]}
    _check(_snapshot(tmp_path, mesh, {"x": "slip", "y": "periodic"}), 2e-3)
