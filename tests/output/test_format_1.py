"""The files in format-1/ were written by ParaLES 1.0. Never replace them: add a folder instead."""

import re
import shutil
from pathlib import Path

import pytest

from parales import Case, Run, Simulation
from parales.storage.folder import RunFolder
from parales.storage.state_file import StateFile
from tests.output.helpers import contents

FIXTURES = Path(__file__).with_name("format-1")
POINT = [6.0, 0.4, 1.0]
VALUES = {
    "u": 0.47688780738497155,
    "v": -0.2585703522937649,
    "w": -0.12945856917761756,
    "p": -0.40049075582636773,
    "c": 1.3543758366171823,
}


@pytest.fixture
def old_run(tmp_path):
    folder = RunFolder(tmp_path / "old")
    for kind, path in [("checkpoint", folder.checkpoint), ("snapshot", folder.snapshot)]:
        path(2, 0.1).parent.mkdir(parents=True)
        shutil.copy(FIXTURES / f"{kind}.h5", path(2, 0.1))
    folder.case.write_text(StateFile(FIXTURES / "checkpoint.h5").case_text)
    return folder.path


def test_the_snapshot_opens(old_run):
    found = Run(old_run).snapshot(0.1).at([POINT])
    assert {name: found[name][0] for name in found} == pytest.approx(VALUES, abs=1e-14)


def test_the_checkpoint_resumes_with_its_rates_and_averages(old_run, tmp_path):
    case = Case.load(old_run / "case.toml", {"time.end": 0.2})
    resumed, whole = (Simulation(case, out).run() for out in (old_run, tmp_path / "whole"))
    assert resumed.history["step"].tolist() == [3, 4]
    assert resumed.probes["u"] == pytest.approx(whole.probes["u"][3:], abs=1e-10)
    for name in ("mean/c", "covariance/u_v", "spectrum/z/u", "history/energy"):
        assert resumed.statistics[name] == pytest.approx(whole.statistics[name], abs=1e-10)


def test_a_finished_folder_is_still_complete(old_run):
    (old_run / "summary.json").write_text('{"status": "finished", "steps": 2}')
    before = contents(old_run)
    Simulation(Case.load(old_run / "case.toml"), old_run).run()
    assert contents(old_run) == before


def test_the_manuals_example_evaluates_it_with_h5py_and_scipy_alone():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf8")
    names = {}
    exec(re.search(r"```python\n(.*?return values\n)", page, re.DOTALL)[1], names)
    for name, value in VALUES.items():
        found = names["evaluate"](FIXTURES / "snapshot.h5", name, [[x] for x in POINT])
        assert found.item() == pytest.approx(value, abs=1e-14)
