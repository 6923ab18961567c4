"""SIGKILL at random moments. `PARALES_SOAK_KILLS=1000` makes this the long version."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

from parales import Run
from parales.storage.folder import RunFolder, step_of
from tests.output.helpers import assert_identical

KILLS = int(os.environ.get("PARALES_SOAK_KILLS", 3))
SCRIPT = """
import os, sys
from tests.output.helpers import AVERAGED, run, vortex

changes = {"time.step": "auto", "time.max_step": 0.02, "time.end": 1e4}
apart = max(1, int(os.environ.get("PARALES_SOAK_KILLS", 0)) / 150) / 7  # so that they last
changes |= {"output.checkpoint_steps": 3, "output.snapshots": [n * apart for n in range(200)]}
changes |= {"output.planes.cut.normal": "x", "output.profiles": {"axes": ["x", "y"], "every": 2}}
for out in sys.argv[2:]:
    run(vortex(AVERAGED | changes), out, stop_at=int(sys.argv[1]))
"""


def wait_for(condition, launcher, pause=0.0005):
    deadline = time.monotonic() + 600
    while not condition():
        assert launcher.poll() is None and time.monotonic() < deadline
        time.sleep(pause)


def written_since(paths, began):
    with suppress(FileNotFoundError):
        return {path for path in paths if path.stat().st_mtime_ns > began}
    return set()


def partial_files(out, pattern):
    return [
        path for name in (".", "checkpoints", "snapshots") for path in (out / name).glob(pattern)
    ]


def kill_at_a_random_moment(launcher, out, began, chance):
    """While it resumes, during one of its first writes, or a little after one."""
    wait_for(lambda: written_since([out / ".lock"], began), launcher, pause=0.01)
    victims, seen = descendants(launcher.pid), set()
    writes, delay = chance.choice([(0, 0.2), (2, 0.05), (5, 0.05), (1, 0), (4, 0.002), (7, 0.005)])

    def enough_writes():
        seen.update(written_since(partial_files(out, ".*.h5.partial"), began))
        return len(seen) >= writes

    wait_for(enough_writes, launcher)
    time.sleep(chance.uniform(0, delay))
    for pid in victims:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def descendants(pid):
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return [each for child in map(int, children) for each in (*descendants(child), child)]


def start_and_kill(mpi, out, chance):
    """Whether a file was being written at that moment."""
    words, variables = mpi.command(2)
    command, began = [*words, sys.executable, "-c", SCRIPT, "-1", out], time.time_ns()
    with subprocess.Popen(command, env=variables) as launcher:
        try:
            kill_at_a_random_moment(launcher, out, began, chance)
            assert launcher.wait(600) != 0
        finally:
            launcher.terminate()
    return bool(written_since(partial_files(out, ".*.partial"), began))


def test_a_run_that_is_killed_again_and_again_equals_an_unbroken_one(mpi, tmp_path):
    out, chance = tmp_path / "killed", random.Random(4)
    kills = during_a_write = 0
    # A write may end before its kill arrives, so a short soak may need a few more to hit one.
    while kills < KILLS or (not during_a_write and kills < KILLS + 20):
        kills, during_a_write = kills + 1, during_a_write + start_and_kill(mpi, out, chance)
    last = max(map(step_of, RunFolder(out).checkpoints() + RunFolder(out).snapshots())) + 5
    mpi(2, SCRIPT, last, out, tmp_path / "whole", timeout=3600)
    print(f"{kills} kills in {last} steps, {during_a_write} of them during a write")
    assert during_a_write >= KILLS // 3
    assert np.array_equal(Run(out).history["step"], np.arange(last + 1))
    assert not list(out.rglob("*.damaged"))
    assert_identical(out, tmp_path / "whole")
