"""What the scripts say, and when they requeue, with stand-ins for SLURM and the run."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import pytest

from jobs import generate
from parales import InputError
from parales.cli.dispatch import execute
from parales.slurm.script import Job, run_script

ODD = """a b 'c' "d" $(touch hacked) `touch hacked` #;*\\"""


def test_the_ready_scripts_come_from_the_template():
    folder = Path(generate.__file__).parent
    assert {path.name: path.read_text() for path in folder.glob("*.sbatch")} == generate.scripts()


def job_ends(tmp_path, behaviour, reason="SIGUSR1", **variables):
    """Run the script around a launcher that does `behaviour`: its status, and what it called."""
    programs = {
        "mpirun": f'printf "%s\\n" "$@" > arguments\n{behaviour}',
        "scontrol": 'echo "$@" > requeued',
        "module": 'echo "$2" > loaded',
    }
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{text}\n")
        (tmp_path / name).chmod(0o755)
    out = tmp_path / ODD
    (out / "checkpoints").mkdir(parents=True, exist_ok=True)
    (out / "checkpoints" / "000000001_t1.h5").touch()
    (out / "summary.json").write_text(json.dumps({"stop_reason": reason}))
    job = Job(ODD, modules=[ODD], directory=tmp_path)
    script = run_script(job, ODD, Path(ODD), [f"--set={ODD}", "--fresh"])
    variables |= {"PATH": f"{tmp_path}:{os.environ['PATH']}", "OUT": str(out)}
    variables |= {"SLURM_NTASKS": "2", "SLURM_JOB_ID": "12"}
    done = subprocess.run(
        ["bash", "-c", script], env=variables, cwd=tmp_path, capture_output=True, timeout=60
    )
    requeued = tmp_path / "requeued"
    return done.returncode, requeued.exists() and requeued.read_text().strip()


SAVE = 'touch "$OUT/checkpoints/000000002_t2.h5"; exit 75'
WAIT = "for _ in {1..200}; do sleep 0.05; done"


def after_signal(name):
    return f"trap '{SAVE}' USR1; sleep 0.1; kill -{name} $PPID; {WAIT}"


@pytest.mark.parametrize(
    ("behaviour", "reason", "outcome"),
    [
        (after_signal("USR1"), "SIGUSR1", (75, "requeue 12")),
        (SAVE, "SLURM limit", (75, "requeue 12")),
        (after_signal("TERM"), "SIGUSR1", (75, False)),
        (SAVE, "STOP file", (75, False)),
        ("exit 75", "SIGUSR1", (1, False)),
        ("exit 1", "SIGUSR1", (1, False)),
        ("exit 0", None, (0, False)),
    ],
    ids=["warned", "limit", "cancelled", "stop file", "no progress", "failed", "finished"],
)
def test_only_a_run_that_is_out_of_time_and_has_advanced_requeues(
    tmp_path, behaviour, reason, outcome
):
    assert job_ends(tmp_path, behaviour, reason) == outcome


@pytest.mark.parametrize(("array", "requeued"), [("12", "12_0"), ("9", "12")])
def test_a_job_requeues_itself_alone(tmp_path, array, requeued):
    """Array 9 is either this job's own, or that of the task that submitted it."""
    task = {"SLURM_ARRAY_JOB_ID": array, "SLURM_ARRAY_TASK_ID": "0"}
    assert job_ends(tmp_path, SAVE, **task) == (75, f"requeue {requeued}")


@pytest.mark.parametrize("name", ["USR1", "TERM"])
def test_a_launcher_that_is_a_script_is_not_killed(tmp_path, name):
    """Intel's mpirun neither execs nor traps. scancel sends it TERM too."""
    cancel = "kill -TERM $PPID;" if name == "TERM" else ""
    inner = f"trap '{SAVE}' USR1; sleep 0.1; {cancel} kill -{name} $0; {WAIT}"
    outcome = job_ends(tmp_path, f"bash -c {shlex.quote(inner)} $PPID; exit $?")
    assert outcome == (75, name == "USR1" and "requeue 12")


def test_text_stays_text(tmp_path):
    job_ends(tmp_path, "exit 0")
    expected = ["-n", "2", "parales", "run", ODD, f"--out={ODD}", f"--set={ODD}", "--fresh"]
    assert (tmp_path / "arguments").read_text().splitlines() == expected
    assert (tmp_path / "loaded").read_text() == f"{ODD}\n"
    assert not (tmp_path / "hacked").exists()


def test_fresh_holds_until_the_job_has_a_checkpoint_of_its_own(tmp_path):
    """A node fails as it boots, then before the run starts, and then the run saves."""
    for restarts, behaviour, fresh in [(1, "exit 1", True), (2, SAVE, True), (3, "exit 0", False)]:
        job_ends(tmp_path, behaviour, SLURM_RESTART_COUNT=str(restarts))
        assert ("--fresh" in (tmp_path / "arguments").read_text().splitlines()) == fresh
    assert not (tmp_path / ODD / ".fresh").exists()


def test_a_line_break_cannot_get_into_a_directive():
    with pytest.raises(InputError, match="on one line"):
        run_script(Job("a\ntouch hacked"), "case", Path("out"), [])


def test_a_dry_run_prints_the_script_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    requests = ["--nodes=2", "--time=12:00:00", "--partition=cpu", "--account=a1"]
    others = ["--tasks=64", "--module=openmpi/4.1", "--sbatch=--mem=0", "--dry-run"]
    assert execute(["submit", "taylor-green", *requests, *others]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert {f"#SBATCH {word}" for word in [*requests, "--ntasks=64", "--mem=0"]} <= set(lines)
    assert "module load openmpi/4.1" in lines and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--time=soon", "--time is 'soon'"),
        ("--tasks=37", "37 ranks do not fit"),
        ("--nodes=0", "at least one node"),
        ("--launcher=ssh", "mpirun or srun"),
        ("--set=mesh.degre=2", "degree"),
    ],
)
def test_a_mistake_shows_before_the_queue(capsys, option, message):
    assert execute(["submit", "taylor-green", option, "--dry-run"]) == 2
    assert message in capsys.readouterr().err
