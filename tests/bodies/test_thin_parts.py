"""The warning for a part of a body that the mesh loses, and its absence for sound bodies."""

import numpy as np
import pytest
import pyvista

from parales import Case, Simulation
from parales.cli.dispatch import execute
from tests.bodies.helpers import BALL, stream, surveyed

BULK = "hypot(x + 0.45, hypot(y, z)) - 0.3"
PERIODIC = {"boundary": dict.fromkeys("xyz", "periodic")}


def finned(thickness, dimension=3):
    shape = f"min({BULK}, max(abs(y) - {thickness / 2}, abs(x - 0.2) - 0.6, abs(z) - 0.3))"
    return shape if dimension == 3 else shape.replace("z", "0")


def warnings_of(dimension, body, changes=None):
    return surveyed(stream(dimension, 24 if dimension == 3 else 48, a=body), changes).warnings()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("elements", "degrees"), [(0.01, 0), (0.4, 0), (0.3, 20)], ids=["foil", "lost", "a sieve"]
)
def test_a_fin_is_found(dimension, elements, degrees):
    width = 2 / (24 if dimension == 3 else 48)
    body = {"shape": finned(elements * width, dimension), "shift": [0, width / 2, 0][:dimension]}
    body["rotation"] = [0, 0, degrees] if dimension == 3 else degrees
    (text,) = warnings_of(dimension, body)
    assert "Part of the body a" in text
    assert warnings_of(dimension, body | {"shape": finned(1.6 * width, dimension)}) == []


def test_a_wire_between_the_lines_of_the_mesh_is_found():
    wire = "max(hypot(y - 0.04, z - 0.03) - 0.005, abs(x - 0.2) - 0.6)"
    (text,) = warnings_of(3, {"shape": f"min({BULK}, {wire})"})
    assert "0.0417, 0.0417)" in text


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_fin_in_a_file_is_found(dimension, tmp_path):
    block = pyvista.Box([-700, -200, -300, 300, -300, 300])
    (block + pyvista.Box([-190, 700, 10, 15, -200, 200])).save(tmp_path / "finned.stl")
    block.save(tmp_path / "plain.stl")
    assert len(warnings_of(dimension, {"file": tmp_path / "finned.stl", "scale": 1e-3})) == 1
    assert warnings_of(dimension, {"file": tmp_path / "plain.stl", "scale": 1e-3}) == []


@pytest.mark.parametrize("seed", range(4))
def test_corners_and_caps_across_a_seam_are_no_thin_parts(seed, tmp_path):
    random = np.random.default_rng(seed)
    pyvista.Cube(x_length=0.7, y_length=0.7, z_length=0.7).save(tmp_path / "cube.stl")
    shapes = [{"file": tmp_path / "cube.stl"}, {"shape": "max(abs(x), abs(y), abs(z)) - 0.35"}]
    for body in (*shapes, {"shape": BALL}):
        place = {"rotation": random.uniform(0, 90, 3), "shift": random.uniform(0.45, 0.6, 3)}
        assert warnings_of(3, body | {k: v.tolist() for k, v in place.items()}, PERIODIC) == []


def test_check_and_the_run_both_warn(tmp_path, capsys):
    case = Case.load(stream(2, 24, a={"shape": finned(0.01, 2), "shift": [0, 0.04]}))
    (tmp_path / "fin.toml").write_text(case.to_toml())
    assert execute(["check", str(tmp_path / "fin.toml")]) == 0
    (text,) = Simulation(case.replace({"time.end": 0.02}), tmp_path / "a").run().summary["warnings"]
    assert f"Warning: {text}" in capsys.readouterr().out
