"""Distributions along walls, curved domains, and the time averages in the summary."""

import numpy as np
import pytest

from parales import Case, Simulation
from parales.parallel.communicator import Communicator
from parales.space import space_of
from parales.space.geometry import Geometry
from parales.statistics.grid import AveragingGrid
from parales.statistics.pointwise import PointwiseAverager

HEATED = {"diffusivity": 0.2, "boundary": {"y_min": {"value": 3}, "y_max": {"value": 1}}}
OBLIQUE = {
    "mesh": {"box": [[0, 2], [-1, 1], [0, 2]], "elements": [3, 6, 3], "degree": 2},
    "fluid": {"viscosity": 0.1, "force": [0.18, 0, -0.24]},
    "boundary": {"x": "periodic", "y": "wall", "z": "periodic"},
    "initial": {"velocity": ["0.9*(1 - y**2)", 0, "-1.2*(1 - y**2)"]},
    "scalars": {"T": HEATED | {"initial": "2 - y"}},
    "time": {"end": 0.03, "step": 0.01},
    "statistics": {},
}


def test_an_oblique_channel_has_its_friction_and_heat_flux(tmp_path):
    run = Simulation(Case.load(OBLIQUE), tmp_path).run()
    found, summary = run.statistics, run.summary
    for face, sign in [("y_min", 1), ("y_max", -1)]:
        wall = {name: found[f"wall/{face}/{name}"] for name in ("shear_x", "shear_z", "T_flux")}
        assert wall == pytest.approx({"shear_x": 0.18, "shear_z": -0.24, "T_flux": 0.2 * sign})
    assert summary["friction_velocity_mean"] == pytest.approx(0.3**0.5)
    assert summary["reynolds_tau_mean"] == pytest.approx(5.477, abs=1e-3)
    assert (summary["nusselt_mean"], summary["nusselt_error"]) == pytest.approx((1, 0), abs=1e-9)
    assert found["summary/reynolds_tau"] == summary["reynolds_tau_mean"]


@pytest.mark.parametrize("model", ["none", "log-law"])
def test_the_distributions_add_up_to_the_history_where_the_wall_slips(tmp_path, model):
    changes = {
        "method.quadrature": "exact",
        "boundary.y_min": {"kind": "wall", "model": model},
        "initial.velocity": ["1 + sin(pi*z)", 0, "y*cos(pi*x)"],
        "boundary.y_max": {"kind": "wall", "velocity": ["sin(pi*x + t)", 0, 1], "model": model},
        "scalars.T.initial": "sin(pi*x)",
        "statistics.axes": ["z"],
        "mesh.elements": [48, 4, 6],
        "time": {"end": 0.003, "step": 0.001, "implicit": False},
    }
    found = Simulation(Case.load(OBLIQUE, changes), tmp_path).run().statistics
    for face in ("y_min", "y_max"):
        for name, column, area in [("shear_x", "force_x", 4), ("T_flux", "T_flux", 1)]:
            along = found[f"wall/{face}/{name}"]
            assert along.shape == (48,)
            assert along.mean() * area == pytest.approx(found[f"history/{column}_{face}"], rel=1e-4)


@pytest.mark.petsc
def test_circular_couette_flow_against_the_radius(tmp_path):
    tables = {
        "mesh": {"box": [[0, "2*pi"], [0, 1]], "elements": [16, 6], "degree": 3},
        "fluid": {"viscosity": 0.1},
        "boundary": {"x": "periodic", "y": "wall"},
        "scalars": {"T": HEATED | {"initial": "3 - 2*log(hypot(x - 5, y))/log(2)"}},
        "time": {"end": 0.02, "step": 0.01},
        "statistics": {},
    }
    swirl = "(4/((x - 5)**2 + y**2) - 1)/3"
    changes = {
        "mesh.map": ["5 + (1 + eta)*cos(xi)", "(1 + eta)*sin(xi)"],
        "boundary.y_min": {"kind": "wall", "velocity": ["-y", "x - 5"]},
        "initial.velocity": [f"-y*{swirl}", f"(x - 5)*{swirl}"],
    }
    found = Simulation(Case.load(tables, changes), tmp_path).run().statistics
    r, near = found["radius"], {"abs": 2e-3}
    assert r == pytest.approx(1 + found["points/y"])
    assert found["mean/azimuthal"] == pytest.approx((4 / r - r) / 3, **near)
    assert found["gradient/azimuthal_radial"] == pytest.approx((-4 / r**2 - 1) / 3, **near)
    assert found["gradient/T_radial"] == pytest.approx(-2 / r / np.log(2), **near)
    assert found["covariance/azimuthal_azimuthal"] == pytest.approx(0, abs=1e-7)
    assert found["wall/y_min/shear_azimuthal"] == pytest.approx(-0.8 / 3, rel=1e-3)
    assert found["wall/y_max/shear_azimuthal"] == pytest.approx(0.2 / 3, rel=1e-3)
    assert found["wall/y_min/T_flux"] == pytest.approx(0.4 / np.log(2), rel=1e-3)


def test_a_density_leaves_points_out_of_the_average():
    space = space_of(Case.load(OBLIQUE), Communicator())
    fluid = [lambda metric: (metric.position[0] < 2 / 3) & (metric.position[1] > 0)]
    averager = PointwiseAverager(AveragingGrid(space, [0, 2]), Geometry(space.axes), None, fluid)
    mean_x = averager.average(lambda slab: [slab.mean(slab.metric.position[0])]).ravel()
    assert np.isnan(mean_x[:9]).all() and mean_x[9:] == pytest.approx(1 / 3)
