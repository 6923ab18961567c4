"""The cases in tests/faults that release 1 got wrong by its step, its walls or its open faces.

Those that repeat one period are cut short by `until`, which leaves `time.end` as it is.
"""

import numpy as np
import pytest

from parales import Case, Simulation
from tests.warnings.helpers import BOTH_ROUTES, FAULTS


@pytest.fixture
def run(tmp_path):
    def run(name, changes=None, until=None):
        simulation = Simulation(Case.load(FAULTS / f"{name}.toml", changes), tmp_path, fresh=True)
        if until:
            simulation.add_callback(lambda flow: flow.stop(), times=[until])
        return simulation.run()

    return run


def amplitude(table, column, after):
    return np.ptp(table[column][table["time"] > after]) / 2


def test_an_oscillating_force(run):
    assert run("oscillating-force", until=2).probes["u"].max() == pytest.approx(0.0796, rel=0.02)


@BOTH_ROUTES
def test_a_short_pulse_in_a_long_run(run, backend):
    dye = {"diffusivity": 0, "source": "10.2<t<10.7"}
    changes = {"fluid.force": [0, 0], "time.end": 200, "scalars.c": dye, "solver.backend": backend}
    history = run("oscillating-force", changes, until=12).history
    assert history["c_mean"][-1] == pytest.approx(0.5, rel=1e-6)
    assert {10.2, 10.7} <= {*history["time"]}


def test_a_stokes_layer(run):
    """The peak is 0.0425 in the second period, while a trace of the start remains."""
    probes = run("stokes-layer", until=3).probes
    assert probes["u"][probes["time"] > 1].max() == pytest.approx(0.0425, rel=0.02)
    exact = 0.1 * np.exp(-0.05 * np.sqrt(np.pi / 0.01))
    assert amplitude(probes, "u", 2) == pytest.approx(exact, rel=0.02)


def test_a_gently_oscillating_wall_does_not_blow_up(run):
    result = run("false-blow-up", {"output.probes": [[0.5, 0], [0.5, 0.003]]}, until=1)
    assert np.abs(result.probes["u"]).max() == pytest.approx(0.05, rel=0.02)


def test_coriolis_force_as_a_formula(run):
    assert run("coriolis-formula").history["energy"][-1] == pytest.approx(0.101, rel=0.02)


def test_an_inertial_oscillation_keeps_its_energy(run):
    result = run("inertial-oscillation")
    assert result.history["energy"] == pytest.approx(0.005, rel=1e-3)
    assert result.summary["warnings"] == []


def test_a_stiff_drag_holds_the_fluid(run):
    probes = run("stiff-drag", until=1).probes
    inside = (probes["probe"] == probes["probe"][0]) & (probes["time"] > 0.1)
    assert np.hypot(probes["u"], probes["v"])[inside].max() < 0.02


@BOTH_ROUTES
def test_a_heat_source_in_a_fluid_at_rest(run, backend):
    history = run("heat-source-from-rest", {"solver.backend": backend}).history
    assert history["energy"][-1] == pytest.approx(0.00385, rel=0.02)


def test_the_force_on_an_oscillating_wall(run):
    history = run("oscillating-wall-force", until=3).history
    assert amplitude(history, "force_x_y_min", 2) == pytest.approx(0.003963, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [{}, {"time.step": 0.1}, pytest.param({"solver.backend": "petsc"}, marks=pytest.mark.petsc)],
)
def test_a_suddenly_heated_wall(run, changes):
    result = run("suddenly-heated-wall", changes)
    time, flux = result.history["time"], result.history["T_flux_y_max"]
    assert flux.min() > 0
    assert flux[time > 0.02] == pytest.approx(np.sqrt(0.1 / np.pi / time[time > 0.02]), rel=0.02)
    assert result.summary["nusselt"] == pytest.approx(1.784, rel=0.02)


@BOTH_ROUTES
def test_backflow_keeps_a_uniform_temperature(run, backend):
    history = run("backflow-temperature", {"solver.backend": backend}).history
    assert [history["T_min"].min(), history["T_max"].max()] == pytest.approx([300, 300], abs=1e-6)


@BOTH_ROUTES
def test_a_stratified_stream_leaves_undisturbed(run, backend):
    changes = {"solver.backend": backend, "output.probes": [[2, 0.1], [1.9, 0.9]]}
    probes = run("stratified-outflow", changes, until=0.3 if backend == "petsc" else None).probes
    assert np.hypot(probes["u"] - 1, probes["v"]).max() < 1e-8


def test_a_variance_in_single_precision(run):
    assert run("single-variance").history["T_variance"] == pytest.approx(0.005, rel=0.02)
    uniform = run("single-variance", {"scalars.T.initial": 300}).history["T_variance"]
    assert 0 <= uniform.min() <= uniform.max() < 1e-6
