"""Every way to stop leads to a checkpoint; a full disk loses nothing."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from parales import ParalesError, Run
from parales.storage.folder import RunFolder, step_of
from tests.output.helpers import assert_identical, contents, run, vortex


def assert_stopped(folder, reason, step=None):
    summary = Run(folder).summary
    assert (summary["status"], summary["stop_reason"]) == ("stopped", reason)
    assert step_of(RunFolder(folder).checkpoints()[-1]) == summary["steps"]
    assert step in (None, summary["steps"])


@pytest.mark.parametrize("name", ["SIGUSR1", "SIGTERM", "SIGINT"])
def test_a_signal_gives_a_checkpoint_at_the_next_step(tmp_path, name):
    number = signal.Signals[name]
    before = signal.getsignal(number)
    run(vortex(), tmp_path, callback=lambda flow: flow.step == 3 and signal.raise_signal(number))
    assert_stopped(tmp_path, name, 3)
    assert signal.getsignal(number) == before


def test_a_ctrl_c_that_is_too_late_for_the_run_reaches_the_script(tmp_path):
    def interrupt(flow):
        if flow.time == 0.1:
            signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(vortex({"time.end": 0.1}), tmp_path, callback=interrupt)
    finally:
        signal.signal(signal.SIGINT, before)
    assert Run(tmp_path).status == "finished"


def test_the_stop_file_stops_one_run(tmp_path, unbroken):
    run(vortex(), tmp_path, callback=lambda flow: flow.step == 3 and (tmp_path / "STOP").touch())
    assert_stopped(tmp_path, "STOP file", 3)
    run(vortex(), tmp_path)
    assert_identical(tmp_path, unbroken)


def test_any_walltime_allows_one_step(tmp_path):
    for step in (1, 2):
        run(vortex(), tmp_path, walltime="0:00:00")
        assert_stopped(tmp_path, "walltime", step)


def test_slurms_limit_is_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + 5))
    run(vortex(), tmp_path)
    assert_stopped(tmp_path, "SLURM limit")


@pytest.mark.parametrize(
    ("old_end", "answer", "status"),
    [(5, "1-00:00:00", "finished"), (-60, "UNLIMITED", "finished"), (-60, "0:05", "stopped")],
)
def test_slurm_is_asked_whether_the_limit_has_moved(tmp_path, monkeypatch, old_end, answer, status):
    (tmp_path / "squeue").write_text(f'#!/bin/sh\n[ "$2" = --jobs=12 ] && echo {answer}\n')
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("SLURM_JOB_END_TIME", str(int(time.time()) + old_end))
    for name, value in {"JOB_ID": "12", "ARRAY_JOB_ID": "9", "ARRAY_TASK_ID": "0"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)  # the array of the task that submitted it
    assert run(vortex({"time.end": 0.1}), tmp_path / "run").status == status


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_gets_through_the_ranks_option(tmp_path, mpi, name):
    command = [sys.executable, "-m", "parales", "run", "taylor-green", "--ranks", "2"]
    command += ["--out", tmp_path, "--set", "mesh.elements=6", "--set", "time.end=1e4"]
    command += ["--set", "time.step=0.01", "--walltime", "60"]
    with subprocess.Popen(command, env=mpi.command(2)[1], stdout=subprocess.DEVNULL) as process:
        while not (tmp_path / "summary.json").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.Signals[name])
        assert process.wait(90) == 75
    assert_stopped(tmp_path, "SIGUSR1")  # which is how a launcher can be asked


@pytest.mark.parametrize("victim", ["checkpoints", "history.csv"])
def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path, unbroken, victim):
    run(vortex(), tmp_path, stop_at=7)
    before = contents(tmp_path / "checkpoints")
    room = 10_000 if victim == "checkpoints" else (tmp_path / victim).stat().st_size + 10
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(ParalesError, match=f"Could not write .*{victim}.* Make room"):
            run(vortex(), tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path / "checkpoints") == before
    run(vortex(), tmp_path)
    assert_identical(tmp_path, unbroken)
