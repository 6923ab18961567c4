"""Surface files, the refusal of bad geometry, and the grading helper."""

from math import pi

import numpy as np
import pytest
import pyvista
from pytest import approx

from parales import Case, InputError, limits
from parales.cli.dispatch import execute
from parales.readers.surfaces import ClosedSurface, read_triangles
from tests.bodies.helpers import BALL, last_row, stream, surveyed

SPHERE = pyvista.Sphere(radius=0.5, theta_resolution=60, phi_resolution=60)


@pytest.mark.parametrize(
    "shape", [BALL, "x*x + y*y + z*z - 0.25", lambda x, y, z: np.sign(x**2 + y**2 + z**2 - 0.25)]
)
def test_a_shape_need_not_be_a_distance(shape):
    grading = {"mesh.grading": {"x": {"towards": [-0.5, 0.5], "ratio": 3}}}
    survey = surveyed(stream(3, 24, a={"shape": shape}), grading)
    assert survey.volumes == approx([pi / 6], rel=0.015)
    assert survey.areas == approx([pi], rel=0.01)


def test_every_format_and_winding_encloses_the_same_points(tmp_path):
    points = np.random.default_rng(0).uniform(-0.6, 0.6, (3000, 3))
    points[:300, 1:] = SPHERE.points[:300, 1:]  # rays straight through corners
    radii = np.linalg.norm(points, axis=1)
    clear = np.abs(radii - 0.5) > 0.003
    faces = SPHERE.faces.reshape(-1, 4).copy()
    faces[::2, 1:] = faces[::2, :0:-1]
    pyvista.PolyData(SPHERE.points, faces.ravel()).save(tmp_path / "mixed.stl")
    SPHERE.save(tmp_path / "text.stl", binary=False)
    SPHERE.save(tmp_path / "binary.stl")
    SPHERE.save(tmp_path / "a.ply")
    lines = [f"v {x} {y} {z}" for x, y, z in SPHERE.points]
    lines += [f"f {a} {b} {c}" for _, a, b, c in faces + 1]
    (tmp_path / "a.obj").write_text("\n".join(lines))
    for path in tmp_path.iterdir():
        inside = ClosedSurface(read_triangles(path)).contains(points)
        assert np.array_equal(inside[clear], radii[clear] < 0.5), path.name


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_placed_file_gives_the_force_of_its_formula(tmp_path, dimension):
    pyvista.Box([-100, 300, -250, 250, -300, 300]).save(tmp_path / "block.stl")
    turn = {"rotation": [90, 0, 90] if dimension == 3 else 90, "shift": [0.1, 0, 0][:dimension]}
    file = {"file": tmp_path / "block.stl", "scale": 1e-3} | turn
    sides = "abs(x - 0.1) - 0.3, abs(z) - 0.25" if dimension == 3 else "abs(x - 0.1) - 0.25"
    formula = {"shape": f"max({sides}, abs(y - 0.1) - 0.2)"}
    rows = [last_row(stream(dimension, a=body), {"time.end": 0.2}) for body in (file, formula)]
    assert rows[0]["force_x_a"] == approx(rows[1]["force_x_a"], rel=1e-3)


def test_bad_files(tmp_path, monkeypatch):
    def refusal(name, **keys):
        with pytest.raises(InputError, match=r"bodies\.a\.file") as error:
            surveyed(stream(3, 8, a={"file": tmp_path / name, **keys}))
        return str(error.value)

    SPHERE.save(tmp_path / "ball.stl")
    SPHERE.clip("x", origin=(0.3, 0, 0)).save(tmp_path / "cup.stl")
    (tmp_path / "words.stl").write_text("not a surface")
    (tmp_path / "short.stl").write_bytes((tmp_path / "ball.stl").read_bytes()[:5000])
    assert "not closed" in refusal("cup.stl")
    assert "no file" in refusal("absent.stl")
    assert "words.stl" in refusal("words.stl") and "short.stl" in refusal("short.stl")
    assert "fills the whole box" in (text := refusal("ball.stl", scale=1000)) and "units" in text
    assert "units" in refusal("ball.stl", scale=0.001, shift=[0.1, 0, 0])
    assert "[4.5, 5.5]" in refusal("ball.stl", shift=[0, 0, 5])
    monkeypatch.setattr(limits, "TRIANGLES", 1000)
    assert "limit is 1,000" in refusal("ball.stl")


PERIODIC = {"boundary": {"x": "periodic", "y": "wall"}}


@pytest.mark.parametrize(
    ("body", "changes", "words"),
    [
        ({"shape": "hypot(x - 5, y) - 1"}, {}, "outside the box"),
        ({"shape": "max(abs(x - 0.06) - 0.01, abs(y) - 0.5)"}, {}, "thinner than an element"),
        ({"shape": "max(abs(x) - 0.01, abs(y) - 0.5)"}, {}, "thinner than the mesh"),
        ({"shape": "-1"}, {}, "fills the whole box"),
        ({"shape": "sqrt(x) - 0.5"}, {}, "not a number"),
        ({"shape": "hypot(x + 1, y) - 0.4"}, {}, "blocks the inflow at x_min"),
        ({"shape": "abs(x + y/3) - 0.2"}, {}, "block the way from the inflow"),
        (
            {"shape": "abs(x) - 0.2"},
            PERIODIC | {"fluid.bulk_velocity": 1},
            "block the flow along x",
        ),
        ({"shape": "y - x/3"}, PERIODIC, "differs between the two ends"),
        ({"shape": "hypot(x, y) - 0.4", "velocity": [1, 0]}, {}, "can only slide"),
        ({"shape": "hypot(x - t, y) - 0.4"}, {}, r"bodies\.a\.shape"),
        ({"shape": "x", "scalars": {"c": 1}}, {}, "no such scalar"),
        ({"shape": "x", "file": "a.stl"}, {}, "Keep one"),
        ({"shape": "x"}, {"time.scheme": "steady"}, "need the matrix-free backend"),
        ({"shape": "y"}, PERIODIC | {"method.frame": [1, 0]}, "bodies stay in their places"),
    ],
)
def test_bad_geometry_is_refused(body, changes, words):
    with pytest.raises(InputError, match=words):
        surveyed(stream(a=body), changes)


def test_check_gives_the_elements_across(capsys):
    assert execute(["check", "cylinder-in-channel"]) == 0
    assert "body cylinder  29 x 31 elements across" in capsys.readouterr().out


@pytest.mark.parametrize("interval", [[1, 3], [-2, 0], [4, 4], [9, 12]])
def test_grading_towards_an_interval(interval):
    mesh = {"box": [[-2, 10], [0, 1]], "elements": [400, 2]}
    case = Case.load(
        stream(), {"mesh": mesh | {"grading": {"x": {"towards": interval, "ratio": 9}}}}
    )
    points = case.breakpoints(0)
    widths, middles = np.diff(points), (points[1:] + points[:-1]) / 2
    distances = np.maximum(interval[0] - middles, middles - interval[1]).clip(min=0)
    farthest = max(interval[0] + 2, 10 - interval[1])
    assert widths / widths.min() == approx(1 + 8 * distances / farthest, rel=0.01)
    assert "towards" in case.to_toml()
