"""`parales post` and the scripts in postprocess/."""

import runpy
import shutil
import sys
from inspect import signature
from pathlib import Path

import pytest
from numpy import pi

from parales import post
from parales.cli import post as command
from parales.cli.dispatch import execute
from tests.post.helpers import read_csv

SCRIPTS = Path(__file__).parents[2] / "postprocess"


@pytest.mark.parametrize("name", sorted(set(post.__all__) - {"Result"}))
def test_each_function_has_a_command_with_the_same_options(name):
    options = [list(signature(getattr(home, name)).parameters)[1:] for home in (post, command)]
    assert {*options[0], "ranks"} - {"labels", "quantities"} == set(options[1])


def test_numbers_may_be_formulas(cells, tmp_path, capsys):
    line = ["--start", "0,pi/2", "--end", "2*pi,pi/2", "--quantity", "v", "--time", "2/2"]
    assert execute(["post", "profiles", str(cells), *line, "--out", str(tmp_path)]) == 0
    assert read_csv(tmp_path / "profiles.csv")["s"][-1] == pytest.approx(2 * pi)
    assert f"Wrote {tmp_path / 'profiles.png'}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["spectrum", "--time", "0.5"], "It has t = 0, 1."),
        (["spectrum", "--time", "soon"], "--time: "),
        (["dissipation", "--reference", "nowhere.txt"], "nowhere.txt"),
        (["slice", "--window", "7,8,0,1"], "holds no point of the grid, which spans 0,6.28319,0,"),
        (["streamlines", "--window", "1,0,0,1"], "each pair rising"),
        (["statistics"], "has no statistics yet"),
        (["qcriterion"], "needs a 3-D run"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cells, tmp_path, capsys, words, message):
    assert execute(["post", *words, str(cells), "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_a_command_speaks_once_for_all_its_ranks(python, mpi, cells, tmp_path):
    done = python(["-m", "parales"], "post", "streamlines", cells, "--ranks", 2, "--out", tmp_path)
    assert done.stdout.count("vortex centres: 2") == 1


@pytest.mark.parametrize(
    ("script", "product"),
    [
        ("dissipation", "post/dissipation.png"),
        ("spectra", "spectra.png"),
        ("qcriterion", "q_0.3.vtp"),
        ("diagonal", "diagonal.csv"),
    ],
)
def test_the_scripts_run(vortex, tmp_path, monkeypatch, capsys, script, product):
    run = shutil.copytree(vortex, tmp_path / "run")
    monkeypatch.setattr(sys, "argv", [script, str(run)])
    runpy.run_path(str(SCRIPTS / f"{script}.py"))
    assert (run / product).stat().st_size > 1000
    assert str(run / product) in capsys.readouterr().out
