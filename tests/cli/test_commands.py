import json
import re
from pathlib import Path

import pytest

import parales
from parales.case.source import built_in_names
from parales.cli import run as run_command
from parales.cli.options import invoke
from parales.cli.running import plain_request
from parales.parallel.communicator import Communicator
from parales.space import space_of

SMALL = ("taylor-green", "--set", "mesh.elements=4", "--set", "time.end=0.2")


def test_a_run_fills_its_folder_and_says_where_it_is(command):
    status, out, err = command("run", *SMALL)
    assert (status, err) == (0, "")
    assert out.startswith("taylor-green: 4 x 4 x 4 elements, degree 1, matrix-free, 1 rank\n")
    assert re.search(r"Finished at t = 0\.2 .* runs/taylor-green\n$", out)
    assert "\r" not in out
    assert parales.Run("runs/taylor-green").history["time"][-1] == 0.2


def test_the_written_case_repeats_the_run(command):
    command("run", *SMALL, "--out", "first run")
    assert command("run", "first run/case.toml", "--out=second").returncode == 0
    assert Path("second/history.csv").read_text() == Path("first run/history.csv").read_text()


def test_a_run_that_is_stopped_gives_75_and_carries_on(command):
    words = "run", *SMALL, "--set", "time.step=0.05"
    status, out, _ = command(*words, "--walltime", "0:00:00.000001")
    assert status == 75
    assert "The same command carries on" in out
    assert command(*words).returncode == 0


def test_a_blow_up_says_why_and_gives_1(command):
    status, _, err = command("run", *SMALL, "--set", "time.step=50", "--set", "time.end=5000")
    assert status == 1
    assert re.fullmatch(r"error: The flow blew up .*time\.step.*\n", err)
    summary = json.loads(Path("runs/taylor-green/summary.json").read_text())
    assert summary["status"] == "diverged"
    assert summary["steps"] < 10


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("run taylor-gren", "Did you mean taylor-green?"),
        ("run taylor-green --set mesh.element=8", "Did you mean mesh.elements?"),
        ("run taylor-green --set mesh.elements=many", "mesh.elements"),
        ("run taylor-green --set time.end=9**9**9", "time.end"),
        ("run taylor-green --set mesh.elements", "KEY=VALUE"),
        ("run taylor-green --set initial.velocity=[sin(x),0,0]", "Quote the words"),
        ("run taylor-green --set mesh.elements=60000", "Use fewer elements"),
        ("run taylor-green --set time.end=1 mesh.elements=8", "its own --set"),
        ("run taylor-green --ranks 0", "--ranks"),
        ("run taylor-green --walltime soon", "H:MM:SS"),
        ("run taylor-green --frsh", "--fresh"),
        ("run taylor-green -- -log_view", "solver.backend=petsc"),
        ("run", "CASE"),
        ("rn taylor-green", "parales --help"),
        ("check taylor-green --ranks 37", "Use 36 or 38 ranks"),
        ("check cavity --set method.walls=strong", "nitsche"),
        ("check taylor-green --set boundary.x_min={kind='inflow',velocity=[1,0,0]}", "flux"),
        ("cases chanel", "Did you mean channel?"),
    ],
)
def test_bad_input_gets_one_line_and_status_2_and_leaves_nothing(words, advice, command):
    status, _, err = command(*words.split())
    assert status == 2
    assert re.fullmatch(r"error: .*\n", err)
    assert advice in err
    assert not [path for path in Path().rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "line", ["a", "--fresh a --set x=1 --set=y=2", "a --out b --out=c --walltime 1:00 --ranks 1"]
)
def test_the_quick_parser_agrees_with_the_full_one(line, monkeypatch):
    requests = []
    monkeypatch.setattr(run_command, "run_case", requests.append)
    invoke(run_command.app, "parales run", line.split())
    assert requests == [plain_request(line.split())]


def test_cases_lists_each_and_prints_one_that_loads(command):
    listed = command("cases").stdout.partition("\n\n")[0].splitlines()
    assert [line.split()[0] for line in listed] == built_in_names()
    printed = parales.Case.from_toml(command("cases", "Taylor_Green").stdout)
    assert printed.to_toml() == parales.Case.load("taylor-green").to_toml()


@pytest.mark.parametrize("name", built_in_names())
def test_check_takes_each_built_in_case(name, command):
    status, out, _ = command("check", name, "--ranks", 2)
    assert status == 0
    rows = ["unknowns", "decomposition", "memory", "set-up", "cost"]
    rows[2:2] = ["body"] * len(parales.Case.load(name).bodies)
    rows += ["advice"] * (name == "taylor-green")  # which could use the LES preset
    assert re.findall(r"(?m)^  ([\w-]+)", out) == rows


def test_check_counts_the_unknowns_of_the_real_space(command):
    settings = {"mesh.elements": [5, 6, 7], "mesh.degree": 3, "mesh.continuity": 1}
    out = command("check", "channel", *(f"--set={k}={v}" for k, v in settings.items())).stdout
    space = space_of(parales.Case.load("channel", settings), Communicator())
    velocity = sum(field.owned.size for field in space.velocity())
    assert f"{velocity:,} velocity, {10 * 14 * 14:,} pressure" in out


def test_check_plans_a_run_that_this_machine_could_not_hold(command):
    status, out, _ = command("check", "taylor-green", "--set=mesh.elements=8192", "--ranks=4096")
    assert status == 0
    assert "64 x 64 x 1 ranks" in out
    assert "too much for this machine" in out


def _modules_loaded_by(python, folder, *words):
    log = python(["-X", "importtime", "-m", "parales", *words], cwd=folder).stderr
    return set(re.findall(r"(?m)\| +(\w+)[\w.]*$", log))


def test_help_starts_no_mpi_and_no_numpy(python, tmp_path):
    assert _modules_loaded_by(python, tmp_path, "--help") & {"typer", "mpi4py", "numpy"} == {
        "typer"
    }


def test_the_main_job_loads_nothing_that_it_does_not_use(python, tmp_path):
    heavy = {"matplotlib", "mpi4py", "petsc4py", "pyvista", "rich", "scipy", "typer"}
    assert _modules_loaded_by(python, tmp_path, "run", *SMALL) & {*heavy, "numpy"} == {"numpy"}
