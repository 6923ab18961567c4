"""A steady solve in its run folder."""

import signal
from types import SimpleNamespace

import pytest

from parales import Case, Simulation
from parales.storage.folder import RunFolder

pytestmark = pytest.mark.petsc


def cavity(out, changes=None, progress=None):
    small = {"mesh.elements": 16, "mesh.degree": 1, "fluid.reynolds": 400}
    simulation = Simulation(Case.load("cavity", small | (changes or {})), out, progress=progress)
    simulation.add_callback(lambda flow: flow.mean(lambda u: u**2), every=7, column="uu")
    return simulation.run()


def test_it_stops_between_stages_and_resumes_to_one_row_and_one_snapshot(tmp_path):
    impatient = SimpleNamespace(message=lambda _: signal.raise_signal(signal.SIGTERM))
    stopped = cavity(tmp_path / "broken", progress=impatient)
    assert stopped.status == "stopped" and RunFolder(stopped.path).checkpoints()
    assert not len(stopped.history["energy"]) and not RunFolder(stopped.path).snapshots()
    whole = cavity(tmp_path / "whole").history
    for changes in ({}, {"solver.tolerance": 1e-10}):  # the second solves a finished run again
        resumed = cavity(tmp_path / "broken", changes)
        assert resumed.status == "finished" and len(resumed.times) == 1
        for name in ("energy", "uu"):
            assert resumed.history[name] == pytest.approx(whole[name], rel=1e-6)


def test_a_stop_that_got_no_further_keeps_the_checkpoint_so_that_no_job_requeues(tmp_path):
    def stop_once_converged(text):
        if "converged" in text:
            signal.raise_signal(signal.SIGTERM)

    def identity():
        run = cavity(tmp_path, progress=SimpleNamespace(message=stop_once_converged))
        assert run.status == "stopped"
        return [path.stat().st_mtime_ns for path in RunFolder(tmp_path).checkpoints()]

    assert identity() == identity() != []
