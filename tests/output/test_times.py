"""Output comes at exactly the times asked for, once."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from parales import Case, InputError, Simulation
from parales.output.clock import slurm_seconds, walltime_seconds
from parales.stepping.schedule import Schedule
from parales.storage.folder import RunFolder
from tests.output.helpers import run, vortex


def test_summed_round_off_makes_no_output_late_or_double(tmp_path):
    times = [0.0, 0.1 + 0.1 + 0.1, 0.3, 0.7, 0.1 * 8, 1 - 1e-16]
    done = run(vortex({"time.step": 0.1, "output.snapshots": times}), tmp_path)
    assert done.times == [0.0, 0.3, 0.7, 0.8, 1.0]
    assert done.history["step"].tolist() == list(range(11))


@pytest.mark.parametrize("step", [0.1, "auto"])
def test_no_sliver_of_a_step_comes_before_an_output(tmp_path, step):
    changes = {"time.step": step, "time.max_step": 0.1, "time.end": 0.6 + 1e-5}
    awkward = run(vortex(changes | {"output.snapshots": [0.3 + 1e-5]}), tmp_path / "awkward")
    plain = run(vortex(changes | {"time.end": 0.6, "output.snapshots": [0.3]}), tmp_path / "plain")
    assert awkward.times == [0.3 + 1e-5, 0.6 + 1e-5]
    assert awkward.history["dt"][1:].min() > 0.049
    assert awkward.probes["p"][-2:] == pytest.approx(plain.probes["p"][-2:], abs=1e-5)


@pytest.mark.parametrize("end", [0, 0.23])
def test_the_final_state_is_always_saved(tmp_path, end):
    case = vortex({"time.end": end, "output": {"snapshots": [5]}})
    assert Simulation(case, tmp_path).run().times == [end]
    assert len(RunFolder(tmp_path).checkpoints()) == 1


def test_the_folder_has_the_promised_columns_and_repeats_the_run(unbroken, tmp_path):
    history, probes = ((unbroken / name).read_text() for name in ("history.csv", "probes.csv"))
    assert history.startswith("step,time,dt,energy,dissipation_resolved,dissipation_model,")
    assert probes.startswith("time,probe,x,y,z,u,v,w,p\n0.0,0,1.0,0.5,0.3,")
    again = run(Case.load(unbroken / "case.toml"), tmp_path)
    assert (again.path / "history.csv").read_text() == history
    assert np.array_equal(again.probes["time"], np.repeat(again.history["time"], 2))
    assert again.summary.keys() >= {"ranks", "backend", "wall_seconds", "versions", "timers"}
    last = again.snapshot().at(again.case.output.probes)
    for name in "uvwp":
        assert again.probes[name][-2:] == pytest.approx(last[name], abs=1e-14)


@given(st.floats(1e-6, 1e3), st.integers(0, 10**6))
def test_an_interval_leads_from_each_multiple_to_the_next(interval, count):
    schedule = Schedule(interval=interval)
    following = schedule.next_after(count * interval)
    assert following == (count + 1) * interval
    assert schedule.due(1, following) and not schedule.due(1, following - interval / 3)


def test_wall_times_are_read_as_people_and_slurm_write_them():
    assert [walltime_seconds(t) for t in (90, "90", "1:30", "1-2:00:01")] == [90, 90, 90, 93601]
    assert [slurm_seconds(t) for t in ("5", "1:30", "1-2", "UNLIMITED")] == [300, 90, 93600, None]
    for bad in ("soon", "-5", -1, float("nan")):
        with pytest.raises(InputError, match="H:MM:SS"):
            walltime_seconds(bad)
