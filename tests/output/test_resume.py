"""A run that is stopped, killed or damaged carries on to the unbroken result."""

import shutil
from itertools import product

import numpy as np
import pytest

from parales import DivergedError, InputError, Run
from parales.storage.folder import RunFolder, step_of
from tests.output.helpers import (
    AVERAGED,
    DAMAGE,
    Crash,
    assert_identical,
    contents,
    final_velocity,
    flip_a_coefficient,
    run,
    vortex,
)

ALPHA = {"time.scheme": "generalized-alpha"}


@pytest.mark.parametrize(
    ("scheme", "step"), [*product(["rk4", "generalized-alpha"], [0.05, "auto"]), ("auto", "auto")]
)
def test_a_broken_run_equals_an_unbroken_one_bit_for_bit(tmp_path, scheme, step):
    changes = {"time.scheme": scheme, "time.step": step, "time.cfl": 0.1, "time.end": 0.7}
    changes |= {"output.checkpoint_steps": 0, "output.snapshots": [0.45]}
    case = vortex(changes | AVERAGED)
    whole = run(case, tmp_path / "whole")
    for stop in (0, 3):
        assert run(case, tmp_path / "broken", stop_at=stop).status == "stopped"
    with pytest.raises(Crash):  # its rows, snapshots and averages since then must not repeat
        run(case, tmp_path / "broken", crash_at=whole.summary["steps"] - 1)
    assert step_of(RunFolder(tmp_path / "broken").snapshots()[0]) > 3
    assert Run(tmp_path / "broken").status == "failed"
    run(case, tmp_path / "broken")
    assert_identical(tmp_path / "broken", whole.path)


def test_the_adaptive_step_and_the_output_rate_carry_on(tmp_path):
    case = vortex(
        {"time.step": "auto", "time.end": 9, "output.snapshots": [], "output.keep_checkpoints": 99}
    )
    run(case, tmp_path, stop_at=9)
    steps = run(case, tmp_path).history["dt"]
    assert abs(steps[10] - steps[9]) < abs(steps[10] - steps[1]) / 2
    last = len(steps) - 1
    assert set(map(step_of, RunFolder(tmp_path).checkpoints())) == {9, last, *range(4, last, 4)}


def test_the_file_resumed_from_is_not_rewritten(tmp_path):
    run(vortex(), tmp_path, stop_at=5)
    path = RunFolder(tmp_path).checkpoints()[-1]
    before = path.stat()
    (tmp_path / "STOP").touch()
    assert run(vortex(), tmp_path).summary["steps"] == 5
    run(vortex(), tmp_path, stop_at=6)
    assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_finished_run_is_left_alone(finished):
    before = contents(finished)
    assert run(vortex(), finished).status == "finished"
    assert contents(finished) == before


def test_only_the_last_few_checkpoints_stay(unbroken):
    assert [step_of(path) for path in RunFolder(unbroken).checkpoints()] == [16, 20, 21]


def test_a_checkpoint_comes_by_the_clock_too(tmp_path):
    case = vortex({"output.checkpoint_steps": 0, "output.checkpoint_minutes": 1e-9})
    with pytest.raises(Crash):
        run(case, tmp_path, crash_at=3)
    assert [step_of(path) for path in RunFolder(tmp_path).checkpoints()] == [1, 2]


@pytest.mark.parametrize("fault", [fault for fault in DAMAGE if "newer" not in fault])
def test_it_falls_back_past_a_damaged_checkpoint(finished, unbroken, capsys, fault):
    damaged = RunFolder(finished).checkpoints()[-1]
    DAMAGE[fault](damaged)
    run(vortex(), finished)
    warning = capsys.readouterr().err
    assert damaged.name in warning and fault in warning
    assert damaged.with_name(f"{damaged.name}.damaged").exists()
    assert_identical(finished, unbroken)


def test_damaged_averages_make_a_checkpoint_unsound(tmp_path, capsys):
    run(vortex(AVERAGED), tmp_path, stop_at=6)
    flip_a_coefficient(RunFolder(tmp_path).checkpoints()[-1], "statistics/0")
    assert run(vortex(AVERAGED), tmp_path, stop_at=5).summary["steps"] == 5
    assert "statistics/0 does not match its checksum" in capsys.readouterr().err


def assert_refused(case, folder, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        run(case, folder)
    assert contents(folder) == before


def test_with_no_sound_checkpoint_nothing_is_touched(finished):
    for path in RunFolder(finished).checkpoints():
        flip_a_coefficient(path)
    assert_refused(vortex(), finished, "No checkpoint in .* is sound")


def test_a_newer_format_is_not_taken_for_damage(finished):
    DAMAGE["newer format version 2"](RunFolder(finished).checkpoints()[-1])
    assert_refused(vortex(), finished, "Upgrade ParaLES")


def test_lost_checkpoints_do_not_start_a_run_again_unasked(finished):
    shutil.rmtree(finished / "checkpoints")
    assert_refused(vortex(), finished, "checkpoints of .* are gone")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fluid.reynolds": 100, "method.delta": 0}, "differs in fluid.reynolds, method.delta"),
        ({"mesh.elements": 8}, "differs in mesh.elements"),
        ({"time.end": 0.5}, "already reached t = 1"),
    ],
)
def test_another_run_is_refused(finished, changes, message):
    assert_refused(vortex(changes), finished, message)


def test_a_later_end_extends_a_run(finished, tmp_path):
    longer = vortex({"time.end": 1.4, "output.snapshots": [0.3, 0.62, 1.0]})
    extended, whole = run(longer, finished), run(longer, tmp_path / "whole")
    assert extended.case.time.end == 1.4 and extended.times == whole.times
    assert contents(finished)["history.csv"] == contents(whole.path)["history.csv"]
    assert np.array_equal(final_velocity(finished), final_velocity(whole.path))


def test_fresh_moves_the_old_results_aside_and_leaves_other_files(finished, unbroken):
    (finished / "notes.txt").write_text("mine")
    other = run(vortex({"fluid.reynolds": 100}), finished, fresh=True)
    assert other.case.fluid.reynolds == 100 and other.history["step"][0] == 0
    assert contents(finished / "previous" / "1") == contents(unbroken)
    assert (finished / "notes.txt").read_text() == "mine"


def test_half_a_row_and_half_a_file_are_cleared_away(tmp_path, unbroken):
    run(vortex(), tmp_path, stop_at=7)
    for name, tail in {"history.csv": b"8,0.3", "probes.csv": b"\0" * 99 + b"\n"}.items():
        with (tmp_path / name).open("ab") as file:
            file.write(tail)
    (tmp_path / "snapshots" / ".000000013_t0.7.h5.partial").write_text("half")
    (tmp_path / "summary.json").write_text("")
    run(vortex(), tmp_path)
    assert_identical(tmp_path, unbroken)


def test_a_lost_history_is_told_of(finished, capsys):
    (finished / "history.csv").unlink()
    assert run(vortex({"time.end": 1.1}), finished).history["step"].tolist() == [22, 23]
    assert "has lost all rows up to t = 1" in capsys.readouterr().err


def test_a_blow_up_leaves_the_last_good_state_to_resume_from(finished):
    good = final_velocity(finished)
    unstable = {
        "time.end": 400,
        "time.step": 4,
        "output.checkpoint_steps": 1,
        "output.keep_checkpoints": 1,
    }
    with pytest.raises(DivergedError, match=r"blew up at step .* Lower time\.step"):
        run(vortex(unstable), finished)
    failed = Run(finished)
    assert failed.status == "diverged" and "blew up" in failed.summary["message"]
    assert np.isfinite(failed.history["energy"]).all()
    assert np.abs(final_velocity(finished)).max() < 2 * np.abs(good).max()
    saved = failed.history["time"][failed.summary["checkpoint_step"]]
    energy = run(vortex({"time.end": saved + 0.2}), finished).history["energy"]
    assert energy[-1] < 1.1 * energy[0]


def test_an_inflow_that_is_switched_on_is_no_blow_up(tmp_path):
    inflow = {"kind": "inflow", "velocity": ["where(t > 2.5e-7, 1, 0)", 0, 0]}
    changes = {"boundary.x_min": inflow, "boundary.x_max": "outflow"}
    changes |= {"initial.velocity": [0, "1e-6*sin(y)*cos(z)", 0], "time.step": 1e-7}
    energy = run(vortex(changes | {"time.end": 6e-7}), tmp_path).history["energy"]
    # A step ends on the switch, and its row has the data from before.
    assert energy[3] < 1e-12 and energy[4:] == pytest.approx([0.5] * 4, rel=1e-4)


@pytest.mark.petsc
def test_either_route_resumes_from_the_other(tmp_path):
    free = ALPHA | {"mesh.elements": 4, "time.end": 0.4, "solver.tolerance": 1e-11}
    assembled = vortex(free | {"solver.backend": "petsc"})
    whole = run(vortex(free), tmp_path / "whole")
    run(vortex(free), tmp_path / "mixed", stop_at=2)
    for stop in (4, 6):
        assert run(assembled, tmp_path / "mixed", stop_at=stop).summary["backend"] == "petsc"
    mixed = run(vortex(free), tmp_path / "mixed")
    assert mixed.history["step"].tolist() == list(range(9))
    assert np.abs(final_velocity(mixed.path) - final_velocity(whole.path)).max() < 1e-9
