"""A run on two hosts that talk by TCP: one dies, the run resumes, and is analysed."""

import pickle
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from parales import Run
from parales.parallel import launcher
from parales.storage.folder import RunFolder, step_of
from tests.conftest import CLEAN_ENVIRONMENT
from tests.hosts.network import NAMESPACES, PROGRAMS, Network
from tests.output.helpers import AVERAGED, assert_identical, final_velocity, run, vortex
from tests.post.measure import measure

pytestmark = pytest.mark.hosts

CHANGES = AVERAGED | {"mesh.elements": [6, 6, 4], "mesh.degree": 2}  # on 2 x 2 ranks
PRELUDE = f"""
import os, pathlib, time
from parales.parallel.startup import world
from parales.storage import lock
from tests.output.helpers import run, vortex

case, host, lock.HEARTBEAT = vortex({CHANGES}), os.uname().nodename, 0.5
assert sorted(world().allgather(host)) == ["alpha", "alpha", "beta", "beta"]
assert world().node().size == 2
"""
DOOMED = """
def wait_to_be_killed(flow):
    if flow.step == 7 and host == "beta":
        pathlib.Path(f"victim-{os.getpid()}").touch()
        time.sleep(300)

run(case, "broken", callback=wait_to_be_killed)
"""
RESUMED = """
from tests.post.measure import measure

run(case, "broken")
run(case, "whole")
measure("broken", "several", 0.1)
"""


@pytest.fixture(scope="module")
def network(mpi):
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}: install the packages that .ci/run names")
    if subprocess.run([*NAMESPACES, "true"], capture_output=True).returncode:
        pytest.skip("needs root, to make namespaces")
    with tempfile.TemporaryDirectory() as home:
        network = Network(Path(home), CLEAN_ENVIRONMENT)
        try:
            network.wait_until_up()
            network.environment = launcher.find_launcher().environment(4, network.environment)
            yield network
        finally:
            network.close()


def on_four_ranks(script):
    return *launcher.find_launcher().command(4), sys.executable, "-c", PRELUDE + script


@pytest.fixture(scope="module")
def home(network):
    """Beta's ranks are killed. The job is then started again from beta, and writes another way."""
    home = network.home
    job = network.start("alpha", *on_four_ranks(DOOMED), env={"PARALES_IO": "collective"})
    network.wait_for(lambda: len(list(home.glob("victim-*"))) == 2, job)
    victims = [path.name.removeprefix("victim-") for path in home.glob("victim-*")]
    network.call("beta", "sh", "-c", f"kill -KILL {' '.join(victims)} || true")
    job.communicate(timeout=120)
    assert job.returncode != 0
    assert [step_of(path) for path in RunFolder(home / "broken").checkpoints()] == [4]
    network.call("beta", *on_four_ranks(RESUMED), env={"PARALES_IO": "direct"})
    return home


def test_the_resumed_run_equals_an_unbroken_one_and_a_serial_one(home, tmp_path):
    assert Run(home / "broken").summary["ranks"] == 4
    assert list(home.glob("broken/previous/after-step-4/snapshots/*.h5"))
    assert_identical(home / "broken", home / "whole")
    alone = run(vortex(CHANGES), tmp_path)
    assert np.abs(final_velocity(home / "broken") - final_velocity(alone.path)).max() < 1e-11


def test_every_analysis_equals_that_on_one_rank(home, tmp_path):
    several = pickle.loads((home / "several/found").read_bytes())
    for name, values in measure(home / "broken", tmp_path, 0.1).items():
        tolerance = 1e-6 if name == "area" else 1e-12  # surfaces are in single precision
        np.testing.assert_allclose(several[name], values, 0, tolerance * np.abs(values).max())


@pytest.mark.petsc
def test_the_command_spans_the_hosts_on_the_petsc_route(network, tmp_path):
    changes = {"mesh.elements": 4, "time.end": 0.1, "time.step": 0.05, "solver.tolerance": 1e-11}
    changes |= {"time.scheme": "generalized-alpha"}
    command = [sys.executable, "-m", "parales", "run", "taylor-green", "--ranks=4", "--out=petsc"]
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    network.call("alpha", *command, *settings, "--set=solver.backend=petsc")
    alone = run(vortex(changes), tmp_path)
    assert np.abs(final_velocity(network.home / "petsc") - final_velocity(alone.path)).max() < 1e-9
