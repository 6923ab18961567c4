"""Callables: their numerical derivatives, and how two of them are told apart."""

import numpy as np
import pytest
from scipy.interpolate import interp1d

from parales import Case, Formula, InputError, Simulation
from parales.output import recorder

X = np.linspace(0, 1, 41)


@pytest.mark.parametrize("frequency", [1e-6, 1e-3, 1, 500, 1000, 1e6, 1e9])
def test_a_derivative_in_time_fits_any_frequency_and_never_looks_before_the_start(frequency):
    omega, seen = 2 * np.pi * frequency, []

    def inflow(y, t):
        seen.append(float(t))
        return 1 + y * np.sin(omega * t)

    rate = Formula(inflow).derivative("t")
    for periods in (0, 1e-4, 0.25, 0.5, 1, 7.3, 1000):
        expected = X * np.cos(2 * np.pi * periods)
        np.testing.assert_allclose(rate(y=X, t=periods / frequency) / omega, expected, atol=1e-7)
    assert min(seen) == 0


@pytest.mark.parametrize("length", [1e-6, 1e-3, 1, 1e3, 1e5])
def test_second_derivatives_fit_any_length(length):
    slope = Formula(lambda x, y: np.sin(3 * x / length) * np.exp(y / length)).derivative("x")
    at = {"x": X * length, "y": X[:, None] * length}
    twice, mixed = (slope.derivative(name)(**at) * length**2 for name in "xy")
    np.testing.assert_allclose(twice, -9 * np.sin(3 * X) * np.exp(X[:, None]), atol=1e-6)
    np.testing.assert_allclose(mixed, 3 * np.cos(3 * X) * np.exp(X[:, None]), atol=1e-6)


@pytest.mark.parametrize(
    ("function", "time", "expected"),
    [
        (lambda t: min(t, 1), 0.9999, 1),
        (lambda t: min(t, 1), 1.0001, 0),
        (lambda t: float(t > 1), 1, 0),
        (lambda t: float(t >= 1), 1, 0),
        (lambda t: interp1d([0, 2], [0, 6])(t), 2, 3),
        (lambda t: np.float32(np.sin(t)), 1, np.cos(1)),
        (lambda t: np.exp(-(((t - 1) / 1e-5) ** 2)), 1 + 1e-5, -2e5 / np.e),
    ],
)
def test_kinks_jumps_tables_noise_and_pulses(function, time, expected):
    assert Formula(function).derivative("t")(t=time) == pytest.approx(expected, rel=1e-3)


def test_a_derivative_does_not_depend_on_the_other_points():
    slope = Formula(lambda x: np.tanh(300 * (x - 0.5))).derivative("x")
    assert slope(x=X).tolist() == [slope(x=X[i : i + 1])[0] for i in range(len(X))]


def test_formulas_compare_by_their_values():
    def wave(k):
        return Formula(lambda x, t: np.sin(k * x - t))

    assert wave(1) == wave(1) != wave(2)


def box(**overrides):
    tables = {
        "mesh": {"box": [[5000, 5001], [0, 1]], "elements": 4},
        "fluid": {"viscosity": 0.1},
        "boundary": {"x": "periodic", "y": "wall"},
        "time": {"end": 0.1, "step": 0.05},
    }
    return Case.load(tables, {key.replace("__", "."): value for key, value in overrides.items()})


SWEEPS = {
    "initial.velocity": lambda a: [lambda x, y: y * (x < 5000.5 + 0.01 * a), 0],
    "fluid.force": lambda a: lambda t, u: (-u * (t > 0.05 + 0.001 * a), 0),
    "boundary.y_max.velocity": lambda a: [lambda y: 1 + 1e-6 * a * (y == 1), 0],
    "mesh.grading.y": lambda a: lambda s: s ** (1 + a / 10),
}


@pytest.mark.parametrize("key", SWEEPS)
def test_a_sweep_over_closures_into_one_folder_is_refused(key, tmp_path):
    first, second = (box(**{key: SWEEPS[key](a)}) for a in (1, 2))
    assert first.physics_differences(second) == [key]
    Simulation(first, tmp_path).run()
    with pytest.raises(InputError, match=f"other physics, which differs in {key}"):
        Simulation(second, tmp_path).run()
    longer = box(**{key: SWEEPS[key](1)}, time__end=0.2)
    assert Simulation(longer, tmp_path).run().summary["time"] == 0.2
    assert not (tmp_path / "previous").exists()


def test_a_callable_that_draws_noise_still_resumes(tmp_path, capsys):
    noise = [lambda x: np.random.default_rng().random(x.shape), 0]
    Simulation(box(initial__velocity=noise), tmp_path).run()
    assert Simulation(box(initial__velocity=noise, time__end=0.2), tmp_path).run().summary["time"]
    assert "a change in it cannot be seen" in capsys.readouterr().err


def test_a_checkpoint_that_holds_only_names_resumes(tmp_path, monkeypatch):
    write = recorder.Checkpoints.write

    def as_release_1(self, state, progress, *rest):
        write(self, state, {key: progress[key] for key in ("health", "callbacks")}, *rest)

    force = [lambda t: t, 0]
    with monkeypatch.context() as patch:
        patch.setattr(recorder.Checkpoints, "write", as_release_1)
        Simulation(box(fluid__force=force), tmp_path).run()
    assert Simulation(box(fluid__force=force, time__end=0.2), tmp_path).run().summary["steps"] == 4


def test_the_pressure_feels_the_acceleration_of_a_fast_inflow(tmp_path):
    inflow = {"kind": "inflow", "velocity": [lambda t: 1 + 0.1 * np.sin(1000 * np.pi * t), 0]}
    faces = {"x_min": inflow, "x_max": "outflow", "y": "slip"}
    case = box(boundary=faces, time={"end": 0}, output__probes=[[5000.5, 0.5]])
    assert Simulation(case, tmp_path).run().probes["p"][0] == pytest.approx(50 * np.pi)
