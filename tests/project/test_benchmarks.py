"""The races are fair: what the peers are given, how their output is read, and which mesh counts."""

import tomllib
from importlib import import_module
from math import nan, pi

import numpy as np
import pytest

from benchmarks.accuracy import reaching
from benchmarks.peer import CaNS, Xcompact3d, find_program, namelists
from benchmarks.races import VORTICES
from benchmarks.track import CHANNEL, HERE, Result, Track
from parales import Case


@pytest.fixture
def built(tmp_path):
    """A folder with stand-ins for the peers' programs, which are never run."""
    (tmp_path / "bin").mkdir()
    for name in ("xcompact3d", "cans"):
        (tmp_path / "bin" / name).touch(0o755)
    return tmp_path


@pytest.mark.parametrize(
    ("errors", "mesh"),
    [
        ((0.1, 0.04, 0.06, 0.05, 0.01), 3),
        ((0.04, 0.03), 0),
        ((0.04, 0.06), None),
        ((0.04, nan, 0.03), 2),
    ],
)
def test_a_mesh_reaches_an_error_only_if_all_finer_ones_do(errors, mesh):
    series = {32 + 4 * place: Result(1.0, error) for place, error in enumerate(errors)}
    assert reaching(series, 0.05) == (None if mesh is None else 32 + 4 * mesh)


def test_every_benchmark_imports():
    for name in {path.stem for path in HERE.glob("[a-z]*.py")} - {"one_of_many"}:  # it starts MPI
        assert import_module(f"benchmarks.{name}").__doc__


def test_namelists_are_fortran():
    text = namelists({"flow": {"n": [4, 2], "kind": "P", "on": [True, False], "dt": 0.5}, "no": {}})
    assert text == "&flow\nn = 4, 2\nkind = 'P'\non = T, F\ndt = 0.5\n/\n&no\n/\n"


def test_a_peer_is_its_program_or_a_folder_that_holds_it(built):
    program = built / "bin" / "cans"
    assert find_program(built, "cans") == find_program(program, "cans") == program.resolve()
    with pytest.raises(SystemExit, match="nor a folder that holds one"):
        find_program(built / "nowhere", "cans")


def test_xcompact3d_is_read_at_the_true_times_and_in_the_races_precision(built):
    step = 0.7 * pi / 32
    ends = step * np.arange(0, 141, 10)
    rows = np.column_stack([ends - step, *[ends**2] * 4])
    np.savetxt(built / "time_evol.dat", rows, "%14.5E")
    time, dissipation = Xcompact3d(built, "single").dissipation(32, built)
    np.testing.assert_allclose(dissipation, time**2, atol=1e-3)
    with pytest.raises(SystemExit, match="computes in single precision"):
        Xcompact3d(built, "double").dissipation(32, built)


def test_the_friction_of_cans_is_a_mean_over_time_of_a_finished_run(built):
    peer = CaNS(built)
    peer.arguments(40, 8.0, 2, built)
    np.savetxt(built / "data" / "forcing.out", [[2, -1], [3, -0.007], [6, -0.003]], "%15.8E")
    assert peer.reynolds_tau(2, 8, built) == pytest.approx(2793 * 0.004**0.5)
    with pytest.raises(SystemExit, match="stopped at t = 6"):
        peer.reynolds_tau(2, 350, built)


def test_the_raced_channel_is_the_flow_of_the_built_in_one():
    changes = {"time.end": 350, "time.cfl": 1, "solver.precision": "single"}
    changes |= {"mesh.elements": [36, 36, 30], "method.subgrid": "none", "method.delta": 0.15}
    given = tomllib.loads(Case.load("channel").to_toml())
    (x, y, z), faces = given["mesh"]["box"], given["boundary"]
    u, v, w = given["initial"]["velocity"]
    turned = {
        "mesh.box": [x, z, y],
        "mesh.grading": {"z": given["mesh"]["grading"]["y"]},
        "boundary": {name.translate(str.maketrans("yz", "zy")): faces[name] for name in faces},
        "initial.velocity": [u.replace("y", "z"), w, v],
        "statistics.axes": ["x", "y"],
    }
    assert Case.load(CHANNEL).to_toml() == Case.load("channel", changes | turned).to_toml()


def test_only_the_main_job_is_in_double_precision():
    found = [Case.load(source).solver.precision for source, *_ in VORTICES.values()]
    assert found == ["double", *["single"] * 4]


def test_a_short_vortex_follows_the_dns():
    case, *_ = VORTICES["5pct"]
    seconds, error = Track(1, None).vortex(case, "mesh.elements=16", "time.end=1")
    assert seconds > 0
    assert error < 0.01
