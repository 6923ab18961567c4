"""Warnings on the command line, and in the report."""

import html
import json
import re

import pytest

from parales import Case, Simulation, post
from tests.warnings.helpers import FAULTS, SQUARE

TINY = ["taylor-green", "--set", "mesh.elements=4", "--set", "time.end=0.1"]


def test_an_option_that_a_later_one_overrides(command):
    repeats = ["--out", "a", "--out=b", "--set", "TIME.end=0.2"]
    rivals = ["--set", "fluid.viscosity=1", "--set", "fluid.reynolds=9"]
    status, out, _ = command("run", *TINY, *repeats, *rivals)
    assert status == 0
    named = re.findall("Warning: (.*) has no effect", out)
    assert named == ["--set time.end=0.1", "--set fluid.viscosity=1", "--out a"]
    status, _, err = command("post", "export", "b", "--refine", "3", "--refine", "1")
    assert (status, re.findall("Warning: (.*) has no effect", err)) == (0, ["--refine 3"])
    assert command("check", *TINY, "--ranks", 2, "--ranks", 2).stderr == ""


def test_check_run_summary_and_report_all_give_a_warning_once(command, tmp_path):
    words = [FAULTS / "false-pile-up.toml", "--set", "time.rho_infinity=0"]
    words += ["--set", "mesh.elements=16"]  # enough shells for the pile-up check
    printed = command("run", *words, "--out", "run").stdout
    kept = json.loads((tmp_path / "run/summary.json").read_text())["warnings"]
    assert re.findall("Warning: (.*)", printed) == kept
    assert re.findall("Warning: (.*)", command("check", *words).stdout) == kept[:1]
    report = post.report("run")
    assert re.findall("Warning: (.*)", str(report)) == kept
    page = html.unescape((tmp_path / "run/report.html").read_text())
    assert {page.count(text) for text in kept} == {1}
    assert report.values["Pile-up at high k"]["value"] < 1e-6


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_uniform_flow_passes_every_check_of_the_report(tmp_path):
    run = Simulation(Case.load(FAULTS / "uniform-flow-report.toml"), tmp_path).run()
    checks = post.report(run).values
    assert "Divergence" in checks and all(check["passed"] for check in checks.values())
    assert run.summary["warnings"] == []


def test_an_option_that_a_figure_cannot_use(command):
    command("run", *TINY, "--set", 'statistics.axes=["x", "y"]', "--out", "run")
    assert (
        "--columns has no effect" in command("post", "dissipation", "run", "--columns=1,2").stdout
    )
    assert "--position has no" in command("post", "statistics", "run", "--position=1").stdout


@pytest.fixture(scope="module")
def couette(tmp_path_factory):
    faces = {"x": "periodic", "y": "wall", "y_max": {"velocity": [1, 0]}}
    case = SQUARE | {"boundary": faces, "statistics": {}, "output": {"probes": [[1, 1]]}}
    case = Case.load(case, {"initial.velocity": ["y/2/pi", 0], "time.end": 0.5})
    return Simulation(case, tmp_path_factory.mktemp("couette")).run()


@pytest.mark.parametrize(
    ("name", "options", "idle"),
    [
        ("statistics", {"colormap": "magma", "up": "x", "title": "A"}, ["--colormap", "--up"]),
        ("walls", {"title": "A", "dpi": 50, "up": "y"}, ["--dpi", "--title", "--up"]),
        ("history", {"quantity": "energy", "probe": 0, "limits": [0, 1]}, ["--probe"]),
        ("profiles", {"along": "x", "quantity": "u", "up": "y"}, ["--up"]),
        ("slice", {"quantity": "u", "colormap": "magma", "up": "x", "title": "A"}, []),
    ],
)
def test_only_the_options_that_a_figure_cannot_use_are_named(couette, name, options, idle):
    result = getattr(post, name)(couette, **options)
    assert sorted(re.findall("Warning: (.*) has no effect", str(result))) == idle


def test_the_columns_of_a_spectrum_are_named(command, tmp_path):
    (tmp_path / "e.csv").write_text("E(k),k\n1,1\n0.5,2\n")
    words = [*TINY, "--set", "initial.random.table=e.csv"]
    for printed in (command("check", *words).stdout, command("run", *words).stdout):
        assert "e.csv: took k from column 2 (k), E(k) from column 1 (E(k))" in printed
