"""The job scripts on a real SLURM. It warns only every 30 s, so other tests fill that wait."""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from parales import Run
from tests.output.helpers import assert_identical
from tests.slurm.cluster import NAMESPACES, PROGRAMS, Cluster

pytestmark = pytest.mark.slurm

JOBS = Path(__file__).parents[2] / "jobs"
SMALL = ["--set", "mesh.elements=8", "--set", "time.end=3", "--set", "time.step=0.01"]
# The first allocation must last until the warning, on a machine of any speed.
DAWDLING = f"""#!{sys.executable}
import os, time
from parales.__main__ import main
from parales.output.recorder import Recorder

if "SLURM_RESTART_COUNT" not in os.environ:
    record = Recorder.record
    Recorder.record = lambda self: (time.sleep(0.5), record(self))
main()
"""


@pytest.fixture(scope="module")
def cluster(mpi):
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        pytest.skip(f"needs {', '.join(missing)}: install the packages that .ci/run names")
    if subprocess.run([*NAMESPACES, "true"]).returncode:
        pytest.skip("needs root, to make namespaces")
    environment = mpi.command(2)[1]
    environment["PATH"] = f"{Path(sys.executable).parent}:{environment['PATH']}"
    with tempfile.TemporaryDirectory() as home:  # short enough for a socket's name
        cluster = Cluster(Path(home), environment)
        try:
            cluster.wait_until_up()
            yield cluster
        finally:
            cluster.close()


def sbatch(cluster, script, *arguments, options=(), **variables):
    requests = ["--parsable", "--nodes=1", "--ntasks=2", *options]
    return cluster.call("sbatch", *requests, JOBS / script, *arguments, env=variables)


@pytest.fixture(scope="module", autouse=True)
def long_run(cluster):
    """The ids of a job that gets its warning at once, and of one that waits for its end."""
    program = cluster.home / "bin" / "parales"
    program.parent.mkdir()
    program.write_text(DAWDLING)
    program.chmod(0o755)
    path = os.pathsep.join([str(program.parent), cluster.environment["PATH"]])
    job = sbatch(
        cluster,
        "taylor-green.sbatch",
        *SMALL,
        "--fresh",
        options=["--time=5"],
        OUT="long",
        PATH=path,
        SLURM_ARRAY_JOB_ID="999",  # as if a task of an array had submitted it
        SLURM_ARRAY_TASK_ID="0",
    )
    after = [f"--dependency=afterok:{job}"]
    return job, sbatch(cluster, "post.sbatch", "long", "spectrum", options=after)


def test_submit_keeps_odd_names_as_text_and_launches_through_srun(cluster):
    odd = """it's a "run" $(touch hacked) `touch hacked` #1; *"""
    folder = cluster.home / odd
    folder.mkdir()
    options = ["--tasks=2", "--launcher=srun", "--partition=main", "--name", odd, "--out", odd]
    said = cluster.call("parales", "submit", "taylor-green", *SMALL, *options, cwd=folder)
    job = said.partition(" as job ")[2].partition(".")[0]
    assert cluster.outcomes(job) == [("COMPLETED", 0)]
    assert cluster.call("squeue", "-h", "--states=all", f"--jobs={job}", "-o", "%j") == odd
    assert Run(folder / odd).summary["ranks"] == 2
    assert not list(cluster.home.rglob("hacked"))


def test_the_array_runs_each_setting_and_a_failure_is_not_requeued(cluster):
    short = ["--set", "mesh.elements=4", "--set", "time.end=0.1"]
    array = sbatch(cluster, "sweep.sbatch", *short, options=["--array=1,5", "--ntasks=1"])
    failing = sbatch(
        cluster, "taylor-green.sbatch", "--set", "mesh.degre=1", options=["--ntasks=1"]
    )
    assert cluster.outcomes(array) == [("COMPLETED", 0)] * 2
    assert cluster.outcomes(failing) == [("FAILED", 0)]
    cases = [Run(path).case for path in sorted(cluster.home.glob("runs/sweep/*"))]
    assert [(case.degree, case.method.delta) for case in cases] == [(1, 0.1), (2, 1)]


def test_the_scaling_study_makes_its_table(cluster):
    job = sbatch(
        cluster,
        "scaling.sbatch",
        "--set",
        "mesh.elements=8",
        options=["--oversubscribe"],
        OUT="scaling",
    )
    assert cluster.outcomes(job) == [("COMPLETED", 0)]
    rows = list(csv.DictReader((cluster.home / "scaling/scaling.csv").read_text().splitlines()))
    assert [row["ranks"] for row in rows] == ["2", "1"]
    assert all(float(row["seconds_per_step"]) > 0 for row in rows)


@pytest.mark.parametrize("opening", ["salloc -n2", "srun --mpi=pmi2 -n2 --pty bash --norc"])
def test_each_command_in_an_interactive_shell_gets_the_ranks_that_it_asks_for(cluster, opening):
    run = f"parales run taylor-green --set mesh.elements=4 --set time.end=0.1 --out {opening[:4]}"
    commands = {
        f"{run}/plain": 1,
        f"{run}/petsc --set solver.backend=petsc --set time.scheme=generalized-alpha": 1,
        f"srun --overlap --mpi=pmix -n2 {run}/srun": 2,
        f"{run}/ranks --ranks 2": 2,
        f"sbatch --wait -n2 --wrap '{run}/batch'": 1,
    }
    shown = cluster.typed(opening.split(), "; ".join(commands))
    for name, ranks in zip(
        ["plain", "petsc", "srun", "ranks", "batch"], commands.values(), strict=True
    ):
        summary = Run(cluster.home / opening[:4] / name).summary
        assert (summary["status"], summary["ranks"]) == ("finished", ranks), shown


def test_a_cancelled_job_saves_and_is_not_requeued(cluster):
    out = cluster.home / "cancelled"
    path = os.pathsep.join([str(cluster.home / "bin"), cluster.environment["PATH"]])
    # As in Open MPI 5, a launcher that heard TERM would kill its ranks within the step.
    hasty = {"OMPI_MCA_odls_base_sigkill_timeout": "0"}
    job = sbatch(cluster, "taylor-green.sbatch", *SMALL, OUT=str(out), PATH=path, **hasty)
    cluster.wait_for((out / "summary.json").exists)
    cluster.call("scancel", job)
    assert cluster.outcomes(job) == [("CANCELLED", 0)]
    summary = Run(out).summary
    assert summary["status"] == "stopped" and summary["checkpoint_step"] == summary["steps"]


def test_a_warned_job_requeues_to_the_unbroken_result(cluster, long_run, mpi):
    job, post = long_run
    whole = cluster.home / "whole"
    mpi(
        2,
        ["-m", "parales"],
        "run",
        "taylor-green",
        "--set",
        "mesh.elements=256",
        *SMALL,
        "--out",
        whole,
    )
    [(state, restarts)] = cluster.outcomes(job)
    log = (cluster.home / f"parales-{job}.out").read_text()
    assert state == "COMPLETED" and restarts >= 1, log
    assert "Out of time: requeueing" in log and "Resuming from" in log
    assert cluster.outcomes(post) == [("COMPLETED", 0)]
    [table] = (cluster.home / "long").rglob("spectrum*.csv")
    assert table.read_text().startswith("k,energy")
    shutil.rmtree(cluster.home / "long" / "post")
    assert_identical(cluster.home / "long", whole)
