"""Figures, exports and statistics leave out what is inside a body."""

from math import pi

import h5py
import numpy as np
import pytest
import pyvista
from matplotlib.collections import LineCollection
from matplotlib.path import Path
from pytest import approx

from parales import Case, InputError, Run, Simulation, post
from tests.bodies.helpers import stream


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    """From a file that is gone by the time of the pictures."""
    folder = tmp_path_factory.mktemp("ball")
    pyvista.Sphere(radius=0.5).save(folder / "ball.stl")
    output = {"planes": {"middle": {"normal": "z"}}}
    case = Case.load(
        stream(3, a={"file": folder / "ball.stl"}), {"time.end": 0.2, "output": output}
    )
    path = Simulation(case, folder / "run").run().path
    (folder / "ball.stl").unlink()
    return Run(path)


def assert_blank_inside(values, radii):
    assert np.isnan(values[radii < 0.47]).all() and np.isfinite(values[radii > 0.52]).all()


@pytest.mark.parametrize("plane", [None, "middle"])
def test_slices(ball, plane):
    found = post.slice(ball, plane=plane, quantity="speed", dpi=30).values
    assert_blank_inside(found["speed"], np.hypot(found["x"], found["y"]))


def test_a_slice_within_the_body_is_refused(ball):
    with pytest.raises(InputError, match="inside a body"):
        post.slice(ball, window=[-0.2, 0.2, -0.2, 0.2])


def test_exports(ball, tmp_path):
    post.export(ball, out=tmp_path / "a.xmf", refine=1)
    with h5py.File(next(tmp_path.glob("a_data/*.h5"))) as file:
        radii = np.sqrt(sum(along**2 for along in np.ix_(*(file[axis][:] for axis in "zyx"))))
        assert_blank_inside(file["fields/pressure"][:], radii)
        near = np.abs(radii - 0.5) < 0.06
        assert file["fields/body_distance"][:][near] == approx(8 * (radii[near] - 0.5), abs=0.15)


def test_q_surfaces(ball, tmp_path, monkeypatch):
    monkeypatch.setattr("parales.post._qcriterion.render", lambda *_: [np.zeros((9, 9, 3))])
    post.qcriterion(ball, level=0.5, out=tmp_path / "q.png", dpi=30)
    assert pyvista.read(tmp_path / "q_bodies.vtp").area == approx(pi, rel=0.06)
    assert np.linalg.norm(pyvista.read(tmp_path / "q.vtp").points, axis=1).min() > 0.42


def test_streamlines_round_a_spinning_callable(tmp_path):
    disc = {"shape": lambda x, y: np.hypot(x, y) - 0.5, "velocity": ["-y", "x"]}
    path = Simulation(Case.load(stream(a=disc), {"time.end": 0.1}), tmp_path).run().path
    x, y, _ = post.streamlines(Run(path), dpi=30).values["vortices"].T
    assert np.all(np.hypot(x, y) > 0.49)  # the disc's own centre is no vortex


def test_streamlines_loop_round_the_eddies_behind_a_body(tmp_path, monkeypatch):
    changes = {"mesh.elements": [70, 30], "fluid.reynolds": 30, "time.end": 6}
    run = Simulation(Case.load("cylinder-in-channel", changes), tmp_path).run()
    drawn = []

    def collect(lines, **look):
        drawn.extend(lines)
        return LineCollection(lines, **look)

    monkeypatch.setattr("parales.post._streamlines.LineCollection", collect)
    centres = post.streamlines(run, dpi=30).values["vortices"][:, :2]
    loops = [Path(line) for line in drawn if np.allclose(line[0], line[-1])]
    assert len(centres) == 2
    assert all(sum(loop.contains_point(centre) for loop in loops) >= 2 for centre in centres)


@pytest.mark.parametrize("axes", [["x"], ["x", "y"]])
def test_statistics_average_over_the_fluid(tmp_path, axes):
    """Couette flow over a belt that fills the lowest 0.3."""
    case = Case.load({
        "mesh": {"box": [[0, 1], [0, 1]], "elements": [4, 10]},
        "fluid": {"viscosity": 1},
        "boundary": {"x": "periodic", "y_min": "slip", "y_max": "wall"},
        "initial": {"velocity": ["(1 - y)/0.7", 0]},
        "bodies": {"belt": {"shape": "y - 0.3", "velocity": [1, 0]}},
        "time": {"end": 0.03},
        "statistics": {"axes": axes, "budgets": True, "start": 0.025},
    })  # fmt: skip
    found = Simulation(case, tmp_path).run().statistics
    if axes == ["x"]:
        y = found["points/y"]
        expected = np.where(y < 0.3, np.nan, (1 - y) / 0.7)
        assert found["mean/u"] == approx(expected, abs=0.01, nan_ok=True)
        assert np.isfinite(found["budget/k/pressure"][y > 0.3]).all()
    else:
        assert found["mean/u"] == approx(0.5, abs=0.01)
