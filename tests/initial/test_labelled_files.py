"""`initial.array` from HDF5 and NetCDF files that label their dimensions."""

from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy import cos, pi, sin

import parales
from parales.errors import InputError
from tests.analysis.helpers import make_case
from tests.initial.helpers import initial_field

LINES = {"x": np.arange(24) * pi / 12, "y": np.linspace(0, 1, 13), "z": np.arange(12) / 12}
POINTS = np.random.default_rng(0).random((50, 3)) * [2 * pi, 1, 1]


def flow(x, y, z):
    return sin(x) * y + 0 * z, y**2 * cos(2 * pi * z) + 0 * x, cos(x) + y + 0 * z


def dataset(names="uvw", **lines):
    x, y, z = (xr.DataArray(line, {name: line}, name) for name, line in (lines or LINES).items())
    return xr.Dataset(dict(zip(names, flow(x, y, z), strict=True)))


def error_of(path):
    boundary = ["periodic", "wall", "periodic"]
    case = make_case([2 * pi, 1, 1], [12, 2, 10], boundary, None, 4, initial={"array": path})
    return np.abs(np.array([u.at(POINTS) for u in initial_field(case)]) - flow(*POINTS.T)).max()


@pytest.mark.parametrize("names", ["uvw", ["Velocity_X", "Velocity_Y", "Velocity_Z"]])
def test_a_vortex_stored_as_z_y_x_keeps_its_energy(tmp_path, names):
    line = np.linspace(0, 2 * pi, 16, endpoint=False)
    z, y, x = np.meshgrid(line, line, line, indexing="ij")
    parts = sin(x) * cos(y) * cos(z), -cos(x) * sin(y) * cos(z), 0 * x
    with h5py.File(path := tmp_path / "field.h5", "w") as file:
        for axis in "xyz":
            file[axis] = line
            file[axis].make_scale(axis)
        for name, values in zip(names, parts, strict=True):
            file[name] = values
            for dimension, axis in zip(file[name].dims, "zyx", strict=True):
                dimension.attach_scale(file[axis])
    case = Path(__file__).parents[1] / "readers/tables/zyx-field.toml"
    run = parales.Simulation(parales.Case.load(case, {"initial.array": path}), tmp_path / "r").run()
    assert run.history["energy"][0] == pytest.approx(0.125, abs=1e-4)


@pytest.mark.parametrize("order", permutations("xyz"))
def test_netcdf_in_any_order(tmp_path, order):
    dataset().transpose(*order).to_netcdf(path := tmp_path / "a.nc", engine="h5netcdf")
    assert error_of(path) < 2e-4


def staggered():
    """As MicroHH writes them: each component on its own faces, with a time."""
    x, y, z = LINES.values()
    u = dataset(xh=x, y=y, z=z + 1 / 24).u
    v = dataset(x=x + pi / 24, yh=y[::2], z=z + 1 / 24).v
    w = dataset(x=x + pi / 24, y=y, zh=z).w
    return xr.Dataset({"u": u, "v": v, "w": w}).expand_dims("time")


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (staggered, {}),
        (lambda: dataset().drop_vars(list("xyz")).transpose(*"zxy"), {}),
        (lambda: dataset(["ux", "uy", "uz"]).isel(y=slice(None, None, -1)), {}),
        (lambda: dataset().to_dataarray("c", "U").transpose(*"zyxc").drop_vars("c"), {}),
        (lambda: dataset().transpose(*"zyx"), {"engine": "scipy"}),
        (dataset, {"encoding": {"w": {"dtype": "i2", "scale_factor": 1e-4, "_FillValue": -32768}}}),
    ],
)
def test_the_layouts_of_other_codes(tmp_path, make, options):
    make().to_netcdf(path := tmp_path / "a.nc", **{"engine": "h5netcdf", **options})
    assert error_of(path) < 2e-4


@pytest.mark.parametrize("as_attribute", [False, True])
def test_hdf5_labels_without_coordinates(tmp_path, as_attribute):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for name, values in dataset().transpose(*"yzx").items():
            file[name] = values.data
            if as_attribute:
                file[name].attrs["axes"] = "y, z, x"
            else:
                for dimension, label in zip(file[name].dims, "YZX", strict=True):
                    dimension.label = label
    assert error_of(path) < 2e-4


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dataset().rename(z="xc"), r"with the dimensions \(x, y, xc\)"),
        (lambda: dataset().expand_dims(member=2), r"dimensions \(member, x, y, z\)"),
        (lambda: dataset().where(lambda own: own.y > 0), "a missing value"),
        (lambda: dataset().rename(u="ux").assign(vel_x=dataset().u), "could each be u"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, make, message):
    make().to_netcdf(path := tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=message):
        error_of(path)


@pytest.mark.parametrize("mesh", [{}, {"map": ["xi", "eta*(1 + sin(xi)/4)"]}])
def test_scalars_and_the_last_of_several_times(tmp_path, mesh):
    if mesh:
        pytest.importorskip("petsc4py")
    x, y = (xr.DataArray(LINES[name], {name: LINES[name]}, name) for name in "xy")
    heat = xr.DataArray([0, 1], dims="time") * (2 + y * sin(x))
    arrays = xr.Dataset({"u": 0 * heat, "v": 0 * heat, "temperature": heat, "c": heat})
    arrays.to_netcdf(path := tmp_path / "a.nc", engine="h5netcdf")
    scalars = {"T": {"diffusivity": 0.1}, "c": {"diffusivity": 0.1, "initial": 5}}
    sections = {"scalars": scalars, "time": {"end": 1e-6}, "output": {"snapshots": [0]}}
    case = make_case(
        [2 * pi, 1],
        [12, 2],
        ["periodic", "wall"],
        None,
        3,
        mesh,
        initial={"array": path},
        **sections,
    )
    run = parales.Simulation(case, tmp_path / "run").run()
    found = run.snapshot(0).at([pi / 2, 0.5 * (1.25 if mesh else 1)])
    assert (found["T"][0], found["c"][0]) == pytest.approx((2.5, 5), abs=1e-3)
    times, unused = [text for text in run.summary["warnings"] if "initial.array" in text]
    assert "holds 2 times" in times and "c is not used" in unused
