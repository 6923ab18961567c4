"""Time averages count only the fluid."""

import numpy as np
import pytest
from pytest import approx

from parales import Case, Simulation, post
from validation.immersed_laminar import pipe


@pytest.mark.parametrize("axes", [["x"], ["x", "y"], ["x", "y", "z"]])
def test_poiseuille_flow_in_a_pipe(axes, tmp_path):
    """u = 2 (1 - r²). Over a box that the solid half fills, its mean would be 0.48."""
    changes = {"time.end": 0.02, "statistics": {"axes": axes, "start": 0.01}}
    found = Simulation(pipe(20, (0, 0)).replace(changes), tmp_path).run().statistics
    if len(axes) == 3:
        assert found["mean/u"] == approx(1, abs=0.01)
        assert found["covariance/u_u"] == approx(1 / 3, rel=0.03)
        return
    squares = found["points/z"] ** 2 + (found["points/y"][:, None] ** 2 if axes == ["x"] else 0)
    exact = (2 if axes == ["x"] else 4 / 3) * (1 - squares)
    errors = np.abs(found["mean/u"] - exact)
    assert np.array_equal(np.isnan(errors), squares > 1)
    assert errors[squares < 0.9**2].max() < 0.04
    assert np.nanmax(errors) < 0.1  # a cut element rounds off the kink, by up to Δ/4 of its slope


def test_a_floor_that_is_flush_with_a_body_keeps_its_shear(tmp_path):
    """The formula of a ridge is zero all along the floor beside it."""
    case = Case.load({
        "mesh": {"box": [[-6, 6], [0, 1]], "elements": [36, 8]},
        "fluid": {"viscosity": 1},
        "boundary": {"x": "periodic", "y_min": "wall",
                     "y_max": {"kind": "wall", "velocity": [1, 0]}},
        "initial": {"velocity": ["y", 0]},
        "bodies": {"ridge": {"shape": "y - max(0.3 - 0.3*x**2, 0)"}},
        "time": {"end": 0.3},
        "statistics": {"axes": [], "start": 0.28},
    })  # fmt: skip
    run = Simulation(case, tmp_path).run()
    x, shear = run.statistics["points/x"], run.statistics["wall/y_min/shear_x"].ravel()
    assert np.array_equal(np.isnan(shear), np.abs(x) < 1)
    # Far from the ridge the flow is Couette's and Poiseuille's, with the flow rate Q.
    flow_rate = run.statistics["mean/u"][0] @ run.statistics["weights/y"]
    assert shear[np.abs(x) > 4] == approx(6 * flow_rate - 2, rel=0.02)
    assert np.isfinite(run.snapshot().to_xarray()["u"].sel(x=5, method="nearest")).all()
    floor = post.walls(run, wall="y_min", dpi=30).values["y_min"]
    for name in ("thickness_99", "displacement_thickness", "momentum_thickness"):
        assert np.array_equal(np.isnan(floor[name]), np.abs(x) < 1)


def test_the_stress_changes_sign_under_a_body_with_no_separation(tmp_path):
    """A lid drives the fluid towards a ridge from both sides."""
    case = Case.load({
        "mesh": {"box": [[-2, 2], [0, 1]], "elements": [16, 8]},
        "fluid": {"viscosity": 1},
        "boundary": {"x": "slip", "y_min": "wall",
                     "y_max": {"kind": "wall", "velocity": ["-sin(pi*x/2)", 0]}},
        "bodies": {"ridge": {"shape": "y - 0.3 + 0.3*x**2"}},
        "time": {"end": 0.1},
    })  # fmt: skip
    floor = post.walls(Simulation(case, tmp_path).run(), wall="y_min", dpi=30).values["y_min"]
    assert floor["shear"][1] * floor["shear"][-2] < 0
    assert len(floor["separation"]) == len(floor["reattachment"]) == 0
