"""`post walls`, against closed forms."""

import numpy as np
import pytest

from parales import Case, InputError, Simulation, post
from tests.post.helpers import read_csv

# The stream function is y - y³/3 + (1 - y²)² sin(x)/2, so the lower wall has ∂u/∂y = 2 + 4 sin(x).
BUBBLES = {
    "mesh": {"box": [[0, "2*pi"], [-1, 1]], "elements": [24, 8], "degree": 3},
    "fluid": {"viscosity": 0.1},
    "boundary": {"x": "periodic", "y": "wall"},
    "initial": {"velocity": ["(1 - y**2)*(1 - 2*y*sin(x))", "-(1 - y**2)**2*cos(x)/2"]},
    "time": {"end": 2e-7, "step": 1e-7},
    "statistics": {"axes": []},
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Simulation(Case.load(BUBBLES), tmp_path_factory.mktemp("walls")).run()


@pytest.mark.parametrize("source", [{}, {"time": 2e-7}], ids=["statistics", "snapshot"])
def test_separation_thicknesses_and_stations(run, source, figures):
    result = post.walls(run, station="pi/2,pi", **source)
    lower, upper = result.values["y_min"], result.values["y_max"]
    assert lower["shear"] == pytest.approx(0.2 + 0.4 * np.sin(lower["x"]), abs=1e-3)
    zeros = [wall[kind] for wall in (lower, upper) for kind in ("separation", "reattachment")]
    assert np.ravel(zeros) * 6 / np.pi == pytest.approx([7, 11, 1, 5], abs=0.02)
    assert "y_min: separation at x = 3.6" in str(result)
    profile = upper["stations"][np.pi / 2]
    y = 1 - profile["distance"]
    assert profile["speed"] == pytest.approx((1 - y**2) * (1 - 2 * y), abs=0.01)
    assert read_csv(run.path / "post/walls_y_min.csv")["shear_x"] == pytest.approx(lower["shear"])


def test_the_thicknesses_of_an_exponential_layer_over_a_moving_wall(tmp_path, figures):
    changes = {
        "mesh": {"box": [[0, 1], [0, 12]], "elements": [2, 24], "degree": 3},
        "boundary": {
            "x": "periodic",
            "y_min": "slip",
            "y_max": {"kind": "wall", "velocity": [1, 0]},
        },
        "initial.velocity": ["3 - 2*exp(y - 12)", 0],
        "statistics": None,
    }
    found = post.walls(Simulation(Case.load(BUBBLES, changes), tmp_path).run()).values["y_max"]
    wanted = {"displacement_thickness": 1, "momentum_thickness": 0.5, "shape_factor": 2}
    wanted |= {"thickness_99": np.log(100), "edge_velocity": 2, "friction_coefficient": 0.1}
    for name, value in wanted.items():
        assert found[name] == pytest.approx(value, rel=5e-3), name


def test_refusals(run):
    for options, message in [
        ({"wall": "x_min"}, "Choose from y_min, y_max"),
        ({"station": 7}, "x runs from 0 to 6.28"),
        ({"average": "x", "station": 1}, "needs two kept axes"),
        ({"average": "z"}, "any of x, y, or none"),
    ]:
        with pytest.raises(InputError, match=message):
            post.walls(run, **options)


def test_a_snapshot_on_a_moving_mesh_separates_in_the_laboratory(tmp_path, figures):
    changes = {"statistics": None, "time": {"end": 0.1, "step": 0.005}}
    moved, fixed = (
        Simulation(Case.load(BUBBLES, changes | {"method.frame": frame}), tmp_path / name).run()
        for name, frame in [("moved", [3, 0]), ("fixed", "fixed")]
    )
    ours, theirs = (post.walls(run, wall="y_min").values["y_min"] for run in (moved, fixed))
    assert ours["separation"] == pytest.approx(theirs["separation"], abs=0.01)
    assert len(ours["separation"]) == 1
    station = next(iter(ours["stations"]))
    wanted = theirs["stations"][station]["speed"]
    assert ours["stations"][station]["speed"] == pytest.approx(wanted, abs=5e-3)
