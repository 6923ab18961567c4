"""A folder outlives a change to the built-in case that it was begun from."""

import json
import shutil

import numpy as np
import pytest

from parales import Case, InputError, Simulation
from parales.case import source
from parales.cli.dispatch import execute
from parales.output import built_in
from tests.output.helpers import final_velocity

SMALL = {"mesh.elements": 4, "time.step": 0.05, "output.snapshots": [0.1, 0.2]}


@pytest.fixture
def new_release(tmp_path, monkeypatch):
    """Call it to change taylor-green."""
    folder = shutil.copytree(source.BUILT_IN, tmp_path / "builtin")
    monkeypatch.setattr(source, "BUILT_IN", folder)
    path = folder / "taylor-green.toml"
    return lambda: path.write_text(path.read_text().replace("reynolds = 1600", "reynolds = 100"))


def run(out, end, name="taylor-green", fresh=False, **changes):
    return Simulation(Case.load(name, SMALL | {"time.end": end} | changes), out, fresh=fresh).run()


def as_in_release_1(out):
    summary = json.loads((out / "summary.json").read_text())
    del summary["versions"]["built_in_case"]
    (out / "summary.json").write_text(json.dumps(summary))


@pytest.mark.parametrize("age", [as_in_release_1, lambda _: None])
def test_it_resumes_under_its_own_case_with_the_new_overrides(tmp_path, new_release, capsys, age):
    out, whole = tmp_path / "run", run(tmp_path / "whole", 0.3).path
    age(run(out, 0.1).path)
    new_release()
    settings = ["--set=time.end=0.2", "--set=output.snapshots=[0.1, 0.2]"]
    assert execute(["run", "taylor-green", f"--out={out}", *settings]) == 0
    said = capsys.readouterr().out
    assert "has changed since" in said and "4 x 4 x 4" in said
    assert run(out, 0.3).case.fluid.reynolds == 1600
    assert np.array_equal(final_velocity(out), final_velocity(whole))
    with pytest.raises(InputError, match=r"differs in mesh\.degree, mesh\.continuity\."):
        run(out, 0.4, **{"mesh.degree": 2})
    assert run(out, 0.1, fresh=True).case.fluid.reynolds == 100


def test_other_physics_are_still_refused_where_the_case_has_not_changed(tmp_path, monkeypatch):
    edition = Case.load("taylor-green")._source.edition
    monkeypatch.setitem(built_in._RELEASE_1, "taylor-green", edition)
    as_in_release_1(run(tmp_path, 0.1, **{"fluid.reynolds": 100}).path)
    with pytest.raises(InputError, match=r"differs in fluid\.reynolds"):
        run(tmp_path, 0.2)


def test_a_file_of_the_same_name_is_no_earlier_edition(tmp_path, new_release):
    own = shutil.copy(source.BUILT_IN / "taylor-green.toml", tmp_path)
    run(tmp_path / "run", 0.1, own)
    new_release()
    with pytest.raises(InputError, match=r"differs in fluid\.reynolds"):
        run(tmp_path / "run", 0.2)
