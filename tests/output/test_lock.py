"""A folder has one writer, and a dead one blocks nobody."""

import ctypes
import errno
import fcntl
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

from parales import InputError
from parales.parallel.communicator import Communicator
from parales.storage import lock
from parales.storage.folder import RunFolder
from tests.output.helpers import assert_identical, run, vortex


@pytest.fixture(autouse=True)
def quick_heartbeat(monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT", 0.2)
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)


def locked(path):
    return lock.locked(RunFolder(path), Communicator())


@contextmanager
def held_for(owner, folder):
    """The kernel's lock with no heartbeat, as Lustre keeps it for a node that has died."""
    with (folder / ".lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        print(owner, file=file, flush=True)
        yield file


def test_a_second_run_cannot_enter_the_folder(tmp_path, unbroken):
    refusals = []

    def intrude(flow):
        if flow.step == 5:
            with pytest.raises(InputError, match=f"Another run .process {os.getpid()}") as refusal:
                run(vortex(), tmp_path, fresh=True)
            refusals.append(refusal)

    run(vortex(), tmp_path, callback=intrude)
    assert len(refusals) == 1
    assert_identical(tmp_path, unbroken)


def test_without_file_locks_a_heartbeat_tells_the_living_from_the_dead(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    (tmp_path / ".lock").write_text("process 1 on a-dead-node\n")
    with locked(tmp_path), pytest.raises(InputError, match="Another run"), locked(tmp_path):
        pass


def test_the_heartbeat_goes_on_while_a_library_holds_the_interpreter(tmp_path):
    with locked(tmp_path):
        began = time.time()
        ctypes.PyDLL(None).usleep(900_000)  # PyDLL keeps the GIL, as petsc4py does
        assert began + 0.15 < (tmp_path / ".lock").stat().st_mtime < time.time() - 1e-3


def test_the_heartbeat_ends_with_a_killed_run(tmp_path):
    (path := tmp_path / "beat").touch()
    script = "import os, sys, time; from parales.storage.heartbeat import Heartbeat; "
    script += "Heartbeat(sys.argv[1], 0.01); time.sleep(0.2); os.kill(os.getpid(), 9)"
    made = path.stat().st_mtime_ns
    subprocess.run([sys.executable, "-c", script, path])
    time.sleep(0.2)
    last = path.stat().st_mtime_ns
    time.sleep(0.1)
    assert made < last == path.stat().st_mtime_ns


def test_a_requeued_job_enters_past_its_own_dead_lock(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "12")
    with held_for("process 1 of job 12 on a-dead-node", tmp_path), locked(tmp_path):
        assert (tmp_path / ".lock").read_text().startswith(f"process {os.getpid()} of job 12")


def test_another_job_waits_for_a_lock_that_is_freed_late(tmp_path):
    with held_for("process 1 of job 12 on a-dead-node", tmp_path) as file:
        threading.Timer(1.5, file.close).start()
        with locked(tmp_path):
            assert file.closed


def test_the_lock_of_a_suspended_run_is_never_broken(tmp_path):
    with held_for("process 1 of job 12 on a-sleeping-node", tmp_path):
        os.utime(tmp_path / ".lock", (0, time.time() - 3600))
        with pytest.raises(InputError, match="If that run is dead, remove"), locked(tmp_path):
            pass
