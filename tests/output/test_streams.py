"""Snapshots at an interval, planes and profiles."""

import shutil

import numpy as np
import pytest

from parales import Case, InputError, Run, Simulation
from parales.analysis.streams import read_plane, read_profiles
from parales.storage.folder import RunFolder
from parales.storage.hdf5 import DamagedFileError
from tests.output.helpers import Crash, assert_identical, flip, run, vortex

STREAMS = {
    "mesh.elements": [6, 5, 4],
    "boundary.x": "periodic",
    "mesh.box": [[0, "2*pi"], [0, "pi"], [0, "pi"]],
    "scalars.θ": {"diffusivity": 0.01, "initial": "sin(x)*y"},
    "time.end": 0.6,
    "output.snapshots": [],
    "output.snapshot_interval": 0.25,
    "output.planes": {
        "seam": {"normal": "x", "position": 0, "interval": 0.125, "gradients": True},
        "inside": {"normal": "y", "position": 1.1, "pressure": True},
        "top": {"normal": "z", "position": "pi", "every": 5},
    },
    "output.profiles": {"axes": ["x", "z"], "interval": 0.125},
}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(vortex(STREAMS), tmp_path_factory.mktemp("streams"))


def _assert_same_as_snapshot(found, name, frame, quantities):
    plane = read_plane(found.path, name)
    lines = plane.lines(2)
    points = np.stack([x.ravel() for x in plane.coordinates(lines).values()], axis=1)
    wanted = found.snapshot(plane.times[frame]).at(points, quantities)
    for quantity, values in plane.on_grid(frame, lines, quantities).items():
        assert values.ravel() == pytest.approx(wanted[quantity], abs=1e-9), quantity


def test_each_stream_keeps_its_own_schedule(whole):
    assert whole.times == [0, 0.25, 0.5, 0.6]
    assert RunFolder(whole.path).plane_names() == ["inside", "seam", "top"]
    assert read_plane(whole.path, "seam").times.tolist() == [0, 0.125, 0.25, 0.375, 0.5]
    assert read_plane(whole.path, "inside").times.tolist() == whole.history["time"].tolist()
    assert read_plane(whole.path, "top").steps.tolist() == [0, 5, 10]
    assert np.load(whole.path / "planes/top.npy")["fields/θ"].shape == (3, 6, 6)


def test_a_plane_gives_what_a_snapshot_gives_on_it(whole):
    _assert_same_as_snapshot(whole, "seam", 2, ["u", "v", "w", "θ", "q", "dθ_dx", "vorticity"])
    _assert_same_as_snapshot(whole, "inside", -1, ["u", "v", "p", "vorticity_y", "dp_dx"])
    _assert_same_as_snapshot(whole, "top", 0, ["u", "w", "speed"])
    top = read_plane(whole.path, "top")
    for quantity, key in [("p", "pressure"), ("vorticity_x", "gradients")]:
        with pytest.raises(InputError, match=f"output.planes.top.{key} = true"):
            top.on_grid(0, top.lines(), [quantity])


def test_a_moving_mesh_is_not_seen(tmp_path):
    found = run(vortex(STREAMS | {"method.frame": [1.7, 0, 0], "time.end": 0.25}), tmp_path)
    _assert_same_as_snapshot(found, "seam", 2, ["u", "θ", "dv_dx"])
    _assert_same_as_snapshot(found, "inside", -1, ["u", "p", "dv_dx"])


def test_profiles_hold_the_energy_of_the_history(whole):
    profiles = read_profiles(whole.path)
    data, weights = profiles.datasets, profiles.coordinates["weights/y"] / np.pi
    squares = sum(data[f"covariance/{c}_{c}"] + data[f"mean/{c}"] ** 2 for c in "uvw")
    energy = whole.history["energy"][profiles.steps]
    assert profiles.kept == "y" and squares @ weights / 2 == pytest.approx(energy, rel=1e-3)
    assert data["covariance/θ_θ"][0] == pytest.approx(
        profiles.coordinates["points/y"] ** 2 / 2, 0.01
    )


def test_a_crash_leaves_no_gap_and_no_repeat(whole, tmp_path):
    with pytest.raises(Crash):
        run(vortex(STREAMS), tmp_path, crash_at=7)
    with (tmp_path / "planes/inside.npy").open("ab") as file:
        file.write(bytes(5000))  # as a power cut may leave
    assert len(read_plane(tmp_path, "inside")) == 7
    run(vortex(STREAMS), tmp_path)
    assert_identical(tmp_path, whole.path)
    assert read_plane(tmp_path / "previous/after-step-4", "inside").steps.tolist() == [5, 6]


def test_lost_damaged_and_changed_streams_are_told_of(whole, tmp_path, capsys):
    folder = shutil.copytree(whole.path, tmp_path / "run")
    (top := folder / "planes/top.npy").write_bytes(top.read_bytes()[:-10])
    (folder / "profiles.npy").unlink()
    flip(folder / "planes/inside.npy", 3000)
    with pytest.raises(DamagedFileError, match="record 2 does not match its checksum"):
        read_plane(folder, "inside").record(2)
    run(vortex(STREAMS).replace({"time.end": 0.8, "output.planes.seam.position": 1}), folder)
    warnings = capsys.readouterr().err
    assert "top.npy has lost 1 of" in warnings and "profiles.npy, are missing" in warnings
    assert "seam.npy has lost" not in warnings
    old = next(name for name in RunFolder(folder).plane_names() if "before" in name)
    assert old in warnings and len(read_plane(folder, old)) == 5
    assert read_plane(folder, "seam").times.tolist() == [0.625, 0.75]
    run(vortex({"time.end": 0.05}), folder, fresh=True)
    assert not RunFolder(folder).plane_names() and len(read_profiles(folder / "previous/1")) == 2


def test_ranks_record_the_same(whole, mpi, tmp_path):
    script = """
        from tests.output.test_streams import *
        run(vortex(STREAMS), ".", stop_at=5)
        run(vortex(STREAMS), ".")
    """
    mpi(3, script, cwd=tmp_path)
    for name in ("planes/seam", "planes/inside", "planes/top", "profiles"):
        ours, theirs = (np.load(folder / f"{name}.npy") for folder in (tmp_path, whole.path))
        for field in ours.dtype.names[:-1]:
            np.testing.assert_allclose(ours[field], theirs[field], 0, 1e-11, err_msg=field)


@pytest.mark.petsc
def test_a_plane_of_a_curved_domain_and_of_a_steady_flow(tmp_path):
    planes = {"ring": {"normal": "x", "position": 1.3, "gradients": True}}
    changes = {"mesh.elements": [3, 6, 2], "time.end": 0.5, "output.planes": planes}
    found = Simulation(Case.load("taylor-couette", changes), tmp_path / "curved").run()
    _assert_same_as_snapshot(found, "ring", -1, ["u", "v", "w", "vorticity_z"])
    changes = {"mesh.elements": 4, "fluid.reynolds": 1, "output.planes.mid.normal": "y"}
    Simulation(Case.load("cavity", changes), tmp_path / "steady").run()
    _assert_same_as_snapshot(Run(tmp_path / "steady"), "mid", 0, ["u", "v"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output.snapshot_interval": 1e-9}, "over 100000 times"),
        ({"output.planes": {"normal": "x"}}, "each needs a name"),
        ({"output.planes": {"../a": {"normal": "x"}}}, "cannot name a file"),
        ({"output.planes.a": {"normal": "x", "position": 9}}, "outside the box"),
        ({"output.planes.a": {"normal": "x", "every": 2, "interval": 1}}, "Keep one"),
        ({"output.profiles": {"every": 1}}, "needs an axis to average over"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        vortex(changes)
