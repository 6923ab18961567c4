"""`initial.from_run`: spin up coarse, and continue fine."""

import numpy as np
import pytest

from parales import Case, InputError, Run
from tests.output.helpers import flip_a_coefficient, run, vortex

POINTS = np.random.default_rng(0).uniform(0, np.pi, (20, 3))


def continued(source, out, changes):
    start = {"initial.from_run": str(source), "time.end": 1.1, "output.snapshots": [1.0]}
    return run(vortex(start | changes), out)


@pytest.mark.parametrize(
    ("mesh", "tolerance"),
    [
        ({"mesh.elements": 12}, 1e-12),  # the coarse space lies within these two
        ({"mesh.degree": 2, "mesh.continuity": 0}, 1e-12),
        ({"mesh.elements": [7, 9, 8], "mesh.degree": 2, "mesh.grading.x": "s*(1 + s)/2"}, 0.03),
    ],
)
def test_the_flow_carries_over_without_divergence(unbroken, tmp_path, mesh, tolerance):
    fine = continued(unbroken, tmp_path, mesh | {"time.step": 0.02})
    assert fine.history["time"][0] == 1.0 and fine.history["divergence"].max() < 1e-11
    before, after = (r.snapshot(1.0).at(POINTS, "uvw") for r in (Run(unbroken), fine))
    assert max(np.abs(before[name] - after[name]).max() for name in "uvw") < tolerance


def test_a_snapshot_can_be_named(unbroken, tmp_path):
    source = min((unbroken / "snapshots").iterdir())
    assert continued(source, tmp_path, {"fluid.reynolds": 50}).history["time"][0] == 0.3


def test_the_source_is_not_needed_to_resume(finished, tmp_path):
    continued(finished, tmp_path / "fine", {})
    finished.rename(tmp_path / "gone")
    assert (
        continued(tmp_path / "moved" / finished.name, tmp_path / "fine", {"time.end": 1.2}).summary[
            "time"
        ]
        == 1.2
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary.z": "periodic"}, "which axes are periodic"),
        ({"mesh.box": [[0, 4]] * 3}, "mesh.box"),
        ({"time.end": 0.9}, "Set a later time.end"),
        ({"initial.from_run": "nowhere"}, "does not exist"),
    ],
)
def test_a_source_that_cannot_serve_is_refused(unbroken, tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        continued(unbroken, tmp_path / "new", changes)
    assert not (tmp_path / "new").exists()


def test_a_damaged_source_is_named(finished, tmp_path):
    source = min((finished / "snapshots").iterdir())
    flip_a_coefficient(source)
    with pytest.raises(InputError, match=f"{source.name} is damaged"):
        continued(source, tmp_path / "new", {})


def test_a_source_at_the_end_time_is_warned_of(unbroken, tmp_path):
    (warning,) = continued(unbroken, tmp_path, {"time.end": 1.0}).summary["warnings"]
    assert "so the run takes no step" in warning


@pytest.mark.parametrize(
    "changes", [{"initial.random": {"spectrum": "exp(-k)"}}, {"initial.velocity": [0, 0, "x"]}]
)
def test_initial_keys_beside_the_source_are_warned_of(unbroken, tmp_path, changes):
    (warning,) = continued(unbroken, tmp_path, changes).summary["warnings"]
    assert f"{next(iter(changes))}, which this run does not use" in warning


STRIP = {
    "mesh": {"box": [[0, 2], [0, 1]], "elements": [2, 3], "degree": 2},
    "fluid": {"viscosity": 0.1},
    "boundary": {"x": "periodic", "y": "slip"},
    "initial": {"velocity": ["1 + sin(pi*x)*cos(pi*y)", "-cos(pi*x)*sin(pi*y)"]},
    "scalars": {"c": {"diffusivity": 0.1, "initial": "y*cos(pi*x)"}},
    "time": {"end": 0.01},
}


def longer_strip(source, box, elements, changes=()):
    mesh = {"mesh.box": [box, [0, 1]], "mesh.elements": [elements, 3], "scalars.c.initial": 0}
    start = {"initial": {"from_run": str(source)}, "time.end": 0.02, "output.snapshots": [0.01]}
    return Case.load(STRIP, mesh | start | dict(changes))


def largest_change(source, continuation, x):
    points = np.c_[x, np.random.default_rng(0).random(len(x))]
    after = Run(continuation).snapshot(0.01).at(points, "uvc")
    before = Run(source).snapshot(0.01).at(points % [2, 1], "uvc")
    return max(np.abs(before[name] - after[name]).max() for name in "uvc")


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    return run(Case.load(STRIP), tmp_path_factory.mktemp("runs") / "strip").path


@pytest.mark.parametrize("changes", [{}, {"solver.backend": "petsc"}])
def test_a_periodic_flow_is_tiled_into_a_longer_box(strip, tmp_path, changes):
    if changes:
        pytest.importorskip("petsc4py")
    run(longer_strip(strip, [-1, 5], 12, changes), tmp_path)
    assert largest_change(strip, tmp_path, np.linspace(-1, 5, 40)) < 1e-10
    with pytest.raises(InputError, match=r"along x this box holds 2\.5 of its periods"):
        run(longer_strip(strip, [0, 5], 10), tmp_path / "other")


def test_a_source_too_coarse_for_the_ranks_is_read_whole(strip, tmp_path, mpi):
    (case := tmp_path / "case.toml").write_text(longer_strip(strip, [0, 6], 6).to_toml())
    out = tmp_path / "run"
    mpi(3, f"import parales; parales.Simulation(parales.Case.load('{case}'), '{out}').run()")
    assert largest_change(strip, out, np.linspace(0, 6, 40)) < 1e-10


def test_an_open_domain_starts_from_a_periodic_one(strip, tmp_path):
    inflow = {"kind": "inflow", "velocity": [1, 0]}
    faces = {"boundary": {"x_min": inflow, "x_max": "outflow", "y": "slip"}}
    opened = run(longer_strip(strip, [0, 11], 22, faces), tmp_path)
    assert opened.history["divergence"].max() < 1e-11
    # The new inflow differs from the old flow, and that dies away as exp(-πx).
    assert largest_change(strip, tmp_path, np.linspace(4, 7, 20)) < 1e-5
