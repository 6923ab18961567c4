import numpy as np
import pytest
from numpy import exp, pi, sin

import parales
from parales import post
from parales.analysis.signals import Signal
from parales.errors import InputError
from tests.analysis.helpers import make_case
from tests.post.helpers import black_curves, read_csv
from tests.post.streaming import FREQUENCY, wave


@pytest.mark.parametrize("frequency", [0.2113, 1.37, 2.5])
def test_uneven_steps_do_not_move_a_tone_or_its_mean(frequency):
    # Steps are short where the signal is high, so that a plain mean of the samples is wrong.
    time = [0.0]
    while time[-1] < 40:
        time.append(time[-1] + 0.012 - 0.008 * sin(2 * pi * frequency * time[-1]))
    time = np.sort([*time, time[100] + 1e-13])
    signal = Signal(time, 3 + 2 * sin(2 * pi * frequency * time))
    exact = 3 + 2 * (1 - np.cos(2 * pi * frequency * time[-1])) / (2 * pi * frequency * time[-1])
    assert signal.values.mean() > 3.5 and signal.mean == pytest.approx(exact, abs=2e-3)
    assert signal.frequency == pytest.approx(frequency, rel=1e-3)
    f, density = signal.spectrum
    assert density.sum() * f[1] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("shape", [np.ones_like, np.sqrt, lambda t: exp(-t)])
def test_a_constant_or_a_trend_has_no_frequency(shape):
    time = np.linspace(0, 5, 200)
    assert np.isnan(Signal(time, shape(time)).frequency)


def test_a_probe_shows_the_frequency_of_the_force(swinging, tmp_path):
    result = post.history(swinging, quantity="u", probe=1, since=0, out=tmp_path)
    found = result.values["swinging"]["u_1"]
    assert np.ptp(np.diff(found["time"])) > 1e-3
    np.testing.assert_allclose(found["values"], wave(found["time"], 2), atol=2e-3)
    assert found["frequency"] == pytest.approx(FREQUENCY, rel=1e-2)
    spectrum = read_csv(tmp_path / "history_spectrum.csv")
    assert spectrum["frequency"][spectrum["density"].argmax()] == pytest.approx(7 / 3)


def test_columns_and_probes_share_a_figure_over_a_reference(swinging, tmp_path, figures):
    (table := tmp_path / "a.csv").write_text("Kinetic energy,Time\n5,1\n6,2\n7,9\n")
    values = post.history(swinging, quantity=["u", "energy"], reference=table, out=tmp_path).values
    assert list(values["swinging"]) == ["u_0", "u_1", "energy"]
    np.testing.assert_array_equal(black_curves(figures[0].axes[2:3]), [[[1, 2], [5, 6]]])


def test_convection_leads_with_its_nusselt_number_and_temperature(tmp_path, figures):
    walls = {"y_min": {"value": 1}, "y_max": {"value": 0}}
    heat = {"diffusivity": 0.1, "initial": "1 - y", "buoyancy": [0, 1], "boundary": walls}
    sections = {"scalars": {"T": heat}, "time": {"end": 0.01, "step": 0.005}}
    case = make_case([1, 1], [4, 4], ["periodic", "wall"], [0, 0], degree=2, **sections)
    run = parales.Simulation(case, tmp_path / "run").run()
    assert post.history(run).values["run"]["nusselt"]["mean"] == pytest.approx(1)
    post.slice(run)
    assert figures[0].axes[0].get_ylabel() == "Nusselt number $Nu$"
    assert figures[1].axes[0].get_title() == "$T$"
    post.slice(run, quantity="T")
    assert figures[2].axes[0].collections[0].colorbar.ax.get_ylabel() == "$T$"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantity": "energie"}, "Did you mean energy"),
        ({"probe": 2}, "Its probes are 0 to 1"),
        ({"since": 4}, "for t = 0 to 3, and none in those times"),
    ],
)
def test_what_was_not_recorded_is_refused(swinging, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        post.history(swinging, out=tmp_path, **options)


def test_a_run_keeps_its_own_history(swinging):
    with pytest.raises(InputError, match="a run's own record"):
        post.history(swinging, out=swinging.path)
