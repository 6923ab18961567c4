import h5py
import numpy as np
import pytest
from numpy import cos, pi, sin

from parales.errors import InputError
from parales.forms import Domain
from parales.initial.sampled import add_loads
from parales.parallel.communicator import Communicator
from parales.space import Quadrature, space_of
from parales.space.geometry import Geometry
from tests.analysis.helpers import make_case
from tests.initial.helpers import initial_field

X, Y = np.linspace(0, 2 * pi, 48, endpoint=False), np.linspace(0, 1, 21)


def flow(x, y):
    return np.array(np.broadcast_arrays(sin(x) * cos(2 * y), cos(x) * y**2))


def case_with(array, mesh=None):
    boundary = ["periodic", "wall"]
    return make_case([2 * pi, 1], [32, 8], boundary, None, 4, mesh, initial={"array": array})


def save(path, **arrays):
    if path.suffix == ".npy":
        np.save(path, *arrays.values())
    elif path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        with h5py.File(path, "w") as file:
            file.update(arrays)
    return path


def on_grid(x, y):
    return dict(zip("uv", flow(x[:, None], y), strict=True), x=x, y=y)


ARRAY = flow(X[:, None], Y)


@pytest.mark.parametrize(
    ("name", "arrays"),
    [
        (None, ARRAY),
        ("one.npy", {"velocity": ARRAY.astype(">f4")}),
        ("one.h5", {"velocity": ARRAY}),
        ("parts.npz", {"u": ARRAY[0], "v": ARRAY[1]}),
        ("centres.h5", on_grid(X + X[1] / 2, (Y[1:] + Y[:-1]) / 2)),
        ("falling.npz", on_grid(X[::-1], Y[::-1])),
        ("by-length.npz", {"Ux": ARRAY[0].T, "Uy": ARRAY[1].T, "x": X, "y": Y}),
        ("grouped.h5", {"flow/u1": ARRAY[0], "flow/u2": ARRAY[1]}),
        ("stretched.h5", on_grid(np.linspace(0, 2 * pi, 41), (1 - cos(pi * Y)) / 2)),
    ],
)
def test_the_array_becomes_the_field(tmp_path, name, arrays):
    velocity = initial_field(case_with(save(tmp_path / name, **arrays) if name else arrays))
    points = np.random.default_rng(0).random((100, 2)) * [2 * pi, 1]
    assert np.array([u.at(points) for u in velocity]) == pytest.approx(flow(*points.T), abs=3e-6)


def test_components_are_cartesian_on_a_curved_domain():
    case = case_with(ARRAY, {"map": ["(1 + eta)*cos(xi)", "(1 + eta)*sin(xi)"]})
    space = space_of(case, Communicator())
    loads, test = space.velocity(), space.velocity()
    add_loads(case, Domain(case, space), loads, None, None)
    for field in test:
        field.coefficients[...] = np.random.default_rng(0).random(space.extent)
    expected = 0
    for slab in Quadrature(space, 8):
        box = list(slab.coordinates.values())
        metric = Geometry(space.axes, case.mesh.map).at(box)
        physical = metric.velocity([slab.values(field) for field in test])
        expected += slab.integral((flow(*box) * physical).sum(axis=0) * metric.volume)
    found = sum(np.vdot(a.coefficients, b.coefficients) for a, b in zip(loads, test, strict=True))
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("a.npy", {"a": ARRAY.T}, r"shape \(21, 48, 2\).*\[component, x, y\]"),
        ("a.npy", {"a": ARRAY * np.nan}, "NaN"),
        ("a.npy", {"a": ARRAY * 1j}, "real numbers"),
        ("a.npz", {"ux": ARRAY[0]}, "named u, v, or velocity. It has ux"),
        ("a.h5", {"u": ARRAY[0], "v": ARRAY[1, 1:]}, "on one grid"),
        ("a.h5", on_grid(X, 2 * Y), "y runs from 0 to 2, but mesh.box from 0 to 1"),
        ("a.h5", on_grid(X, np.roll(Y, 1)), "must rise"),
    ],
)
def test_unfit_arrays_are_refused(tmp_path, name, arrays, message):
    with pytest.raises(InputError, match=message):
        initial_field(case_with(save(tmp_path / name, **arrays)))


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.h5"])
def test_missing_and_damaged_files_are_refused(tmp_path, name):
    path = tmp_path / name
    with pytest.raises(InputError, match="No such file"):
        initial_field(case_with(path))
    path.write_bytes(save(path, velocity=ARRAY).read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot read"):
        initial_field(case_with(path))
    path.write_text("1 2 3")
    with pytest.raises(InputError, match="neither a NumPy"):
        initial_field(case_with(path))
