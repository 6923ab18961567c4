"""Settings that spoil a result warn, and sound ones beside them do not."""

from functools import partial

import numpy as np
import pytest

from tests.warnings.helpers import only, run_with_scalars


@pytest.fixture
def run(tmp_path):
    return partial(run_with_scalars, tmp_path)


def test_steps_that_are_too_long_for_an_average(run):
    warning = only(run(10, {"statistics": {}}, c=(1, 0)).summary["warnings"], "average of c_mean")
    result = run(10, {"statistics": {}, "time.max_step": 0.1}, c=(1, 0))
    assert "time.max_step to 0.1 " in warning
    assert result.summary["warnings"] == []
    assert np.ravel(result.statistics["mean/c"]) == pytest.approx(5, rel=0.02)


def test_a_uniform_stream_at_the_limit_of_stability_warns(run):
    stream = {"initial.velocity": [1, 0]}
    only(run(2, stream | {"time.cfl": 1}).summary["warnings"], "time.cfl = 1 leaves no margin")
    assert run(2, stream).summary["warnings"] == []


def test_a_buoyant_temperature_in_kelvin_warns_in_single_precision(run):
    changes = {"boundary.y": "slip", "solver.precision": "single", "scalars.T.buoyancy": [0, 0.03]}
    only(run(1, changes, T=(0, "300 + y")).summary["warnings"], "the buoyancy of T")
    assert run(1, changes, T=(0, "y")).summary["warnings"] == []


def test_probes_that_a_moving_mesh_passes_too_fast(run):
    changes = {"initial.velocity": [1, 0], "method.frame": "auto", "output.probes": [[0, 0]]}
    only(run(5, changes).summary["warnings"], "past the probes by 20 elements")
    assert run(5, changes | {"time.max_step": 0.38}).summary["warnings"] == []


def test_a_wall_model_with_no_logarithmic_layer_to_sample(run):
    changes = {"boundary.y": {"kind": "wall", "model": "log-law"}, "mesh.elements": [2, 20]}
    changes |= {"fluid.bulk_velocity": 1, "fluid.viscosity": 1e-5}
    assert run(0.1, changes).summary["warnings"] == []
    only(run(0.1, changes | {"mesh.elements": [2, 8]}).summary["warnings"], "at 50% of")
    only(run(0.1, changes | {"fluid.viscosity": 0.01}).summary["warnings"], "no logarithmic")
