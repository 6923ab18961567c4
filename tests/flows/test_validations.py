"""The short version of each validation that no other test stands in for."""

from importlib import import_module

import pytest

from parales import Case, Simulation, post

WITHOUT_PETSC = [
    "stratified",
    "outflow",
    "kovasznay",
    "orr_sommerfeld",
    "convection_onset",
    "heated_cavity",
    "immersed_laminar",
    "immersed_cylinder",
    "sphere",
    "pipe",
    "periodic_hill",
    "developing_channel",
    "isotropic_decay",
    "isotropic_forced",
    "channel",
    "channel_budget",
    "channel_high_re",
    "duct",
    "atmospheric_layer",
    "subgrid_models",
]
WITH_PETSC = ["backward_step", "cavity", "cavity_3d", "cylinder", "taylor_couette"]


@pytest.mark.parametrize(
    "name", [*WITHOUT_PETSC, *(pytest.param(name, marks=pytest.mark.petsc) for name in WITH_PETSC)]
)
def test_targets_are_met(name, tmp_path):
    rows = import_module(f"validation.{name}").check(tmp_path, quick=True)
    assert rows
    assert [str(row) for row in rows if not row.passed] == []


def test_the_papers_vortex_keeps_its_error_against_the_dns(tmp_path):
    run = Simulation(Case.load("taylor-green", {"output": None}), tmp_path).run()
    (found,) = post.dissipation(run).values.values()
    assert found["error"] == pytest.approx(0.172, abs=0.002)
