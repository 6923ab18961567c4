"""Running statistics, against closed forms."""

import numpy as np
import pytest

from parales import Case, Simulation
from parales.statistics import read_statistics
from parales.statistics.batches import Batches
from tests.output.helpers import SHORT, run, vortex


def flow(tmp_path, velocity, statistics, changes=None):
    tables = {
        "mesh": {"box": [[0, "4*pi"], [-1, 1], [0, "pi"]], "elements": [16, 4, 8], "degree": 3},
        "fluid": {"viscosity": 0},
        "boundary": {"x": "periodic", "y": "slip", "z": "periodic"},
        "initial": {"velocity": velocity},
        "time": {"end": 1e-8, "step": 1e-8},
        "statistics": {"every": 1, **statistics},
    }
    return Simulation(Case.load(tables, changes), tmp_path).run().statistics


def test_a_profile_has_the_moments_spectra_and_correlations_of_its_waves(tmp_path):
    scalar = {"scalars.c": {"diffusivity": 0, "initial": "2 + 3*y*sin(2*z)"}}
    found = flow(tmp_path, ["1 - y**2 + y*sin(2*z)", 0, "cos(x)"], {}, scalar)
    y, near = found["points/y"], {"abs": 2e-3}
    assert found["weights/y"] @ y**2 == pytest.approx(2 / 3)
    assert found["mean/u"] == pytest.approx(1 - y**2, abs=1e-7)
    assert found["gradient/u_y"] == pytest.approx(-2 * y, abs=1e-7)
    assert found["mean/c"] == pytest.approx(2, abs=1e-7)
    assert found["covariance/u_u"] == pytest.approx(y**2 / 2, **near)
    assert found["covariance/w_w"] == pytest.approx(0.5, **near)
    assert found["covariance/u_w"] == pytest.approx(0, **near)
    assert found["covariance/u_c"] == pytest.approx(3 * y**2 / 2, **near)
    k = found["wavenumber/x"]
    assert found["spectrum/x/w"][0] * k[1] == pytest.approx(0.5 * (k == 1), **near)
    k = found["wavenumber/z"]
    assert found["spectrum/z/u"] * k[1] == pytest.approx(np.outer(y**2 / 2, k == 2), **near)
    assert found["correlation/x/w"][0] == pytest.approx(np.cos(found["separation/x"]), **near)


@pytest.mark.parametrize(("axes", "shape"), [(["z"], (16, 4)), ([], (16, 4, 8)), (list("xyz"), ())])
def test_any_axes_may_be_kept(tmp_path, axes, shape):
    found = flow(tmp_path, ["y + 2", 0, "cos(x)"], {"axes": axes})
    assert found["mean/u"].shape == found["error/covariance/u_w"].shape == shape
    if shape:
        assert found["mean/u"][3].T.reshape(-1, 4)[0] == pytest.approx(found["points/y"] + 2)
    else:
        assert (found["mean/u"], found["covariance/u_u"]) == pytest.approx((2, 1 / 3))


def test_samples_are_weighted_by_their_steps_from_the_start_time(tmp_path):
    changes = {"mesh.elements": 4, "mesh.degree": 1, "fluid.force": [1, 0, 0]}
    changes |= {"time.end": 1, "time.step": 0.1, "output.snapshots": [0.57, 0.6, 0.62]}
    found = flow(tmp_path, [0, 0, 0], {"start": 0.25}, changes)
    time = np.loadtxt(tmp_path / "history.csv", delimiter=",", skiprows=1)[:, 1]
    u = time[time > 0.25]
    weights = np.diff([0.25, *u])
    mean = np.average(u, weights=weights)
    assert found["mean/u"] == pytest.approx(mean) and abs(mean - u.mean()) > 1e-3
    assert found["covariance/u_u"] == pytest.approx(np.average((u - mean) ** 2, weights=weights))
    assert found["history/energy"] == pytest.approx(np.average(u**2 / 2, weights=weights))


def test_error_bars_see_through_correlated_samples():
    random, batches, memory = np.random.default_rng(0), Batches(8), 0.9
    signal = random.standard_normal(500)
    for _ in range(3000):
        signal = memory * signal + np.sqrt(1 - memory**2) * random.standard_normal(500)
        batches.add(signal, random.uniform(0.5, 1.5))
    found = batches.estimate(lambda mean: {"mean": mean})
    assert 8 <= len(batches.sums) <= 16
    scatter, bar = (np.sqrt(np.mean(found[name] ** 2)) for name in ("mean", "error/mean"))
    assert bar == pytest.approx(scatter, rel=0.1)


def test_new_settings_start_new_averages_and_keep_the_old(tmp_path, capsys):
    run(vortex(SHORT), tmp_path, stop_at=8)
    old = (tmp_path / "statistics.h5").read_bytes()
    run(vortex(SHORT | {"statistics.start": 0.5}), tmp_path)
    assert (tmp_path / "statistics-before-step-8.h5").read_bytes() == old
    assert "statistics-before-step-8.h5" in capsys.readouterr().err
    about, _ = read_statistics(tmp_path / "statistics.h5")
    assert (about["start"], about["end"]) == (0.5, 0.6)


@pytest.mark.parametrize("level", [0, 1e5])
def test_skewness_and_flatness_of_two_waves_about_any_mean(tmp_path, level):
    waves = "(cos(2*z) + cos(4*z))/100"  # ⟨a²⟩ = 1, ⟨a³⟩ = 3/4 and ⟨a⁴⟩ = 9/4, times powers of 0.01
    changes = {"scalars.c": {"diffusivity": 0, "initial": f"{level} + y - {waves}"}}
    found = flow(tmp_path, [f"5*y + {waves}", 0, 0], {}, changes | {"mesh.elements": [2, 2, 16]})
    assert found["covariance/c_c"] == pytest.approx(1e-4, rel=1e-4)
    assert found["skewness/u"] == pytest.approx(0.75, rel=1e-3)
    assert found["skewness/c"] == pytest.approx(-0.75, rel=1e-3)
    assert found["flatness/u"] == pytest.approx(2.25, rel=1e-3)
    assert found["flatness/c"] == pytest.approx(2.25, rel=1e-3)
    assert np.isnan(found["flatness/v"]).all()


def test_a_scalar_with_a_large_mean_keeps_its_variance_in_single_precision(tmp_path):
    changes = {"solver.precision": "single", "time.end": 0.1, "time.step": 0.02}
    for name, initial in [("T", "300 + 0.1*sin(x)"), ("uniform", 300)]:
        changes[f"scalars.{name}"] = {"diffusivity": 0, "initial": initial}
    found = flow(tmp_path, [0, 0, 0], {}, changes)
    assert found["covariance/T_T"] == pytest.approx(0.005, rel=5e-3)
    assert found["flatness/T"] == pytest.approx(1.5, rel=1e-2)
    assert found["covariance/uniform_uniform"] == pytest.approx(0, abs=1e-6)
