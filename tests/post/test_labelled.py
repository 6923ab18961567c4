"""Results with named dimensions: xarray, NetCDF and notebooks."""

import numpy as np
import pytest
import xarray as xr
from numpy import cos, exp, pi, sin

from parales import Run, post
from parales.errors import InputError
from tests.post.streaming import wave


def assert_close(found, expected, tolerance=2e-3):
    assert float(abs(found - expected).max()) < tolerance


def test_a_snapshot_has_its_grid_as_coordinates(vortex):
    flow = Run(vortex).snapshot(0.25).to_xarray(["u", "vorticity_z"])
    assert dict(flow.sizes) == {"x": 15, "y": 13, "z": 11} and flow.time == 0.25
    assert_close(flow.u, sin(flow.x) * cos(flow.y) * cos(flow.z) * exp(-0.25))
    plane = Run(vortex).snapshot(0).to_xarray("speed", x=[2, 0.5], z=0)
    assert plane.speed.dims == ("x", "y")
    assert_close(plane.speed.sel(x=2, y=0), sin(2))
    with pytest.raises(InputError, match="z needs coordinates from 0 to 3"):
        Run(vortex).snapshot().to_xarray(z=4)


def test_a_curved_domain_has_physical_coordinates_beside_those_of_the_box(annulus, tmp_path):
    (path,) = post.export(annulus, time=0, out=tmp_path / "a.nc").files
    with xr.open_dataset(path) as exported:
        for flow in Run(annulus).snapshot(0).to_xarray(), exported:
            assert set(flow.x.dims) == {"xi", "eta", "zeta"} and "x" in flow.coords
            assert_close(flow.x, flow.xi * cos(flow.eta), 1e-6)
            assert_close(flow.v, flow.x * (1 - flow.xi**2 / 4), 1e-6)


def test_points_may_have_any_shape(cells):
    points = np.random.default_rng(0).uniform(0, pi, (3, 1, 4, 2))
    found = Run(cells).snapshot(0).at(points, "speed")["speed"]
    (x, y) = np.moveaxis(points, -1, 0)
    assert found.shape == (3, 1, 4)
    np.testing.assert_allclose(found, np.hypot(sin(x) * cos(y), cos(x) * sin(y)), atol=2e-3)


def test_every_stream_is_labelled(swinging):
    history, probes = swinging.to_xarray("history"), swinging.to_xarray("probes")
    np.testing.assert_array_equal(history.energy, swinging.history["energy"])
    assert_close(probes.u, wave(probes.time, probes.y))
    plane = swinging.to_xarray("planes/middle", "u")
    assert (plane.u.dims, plane.x, plane.sizes["time"]) == (("time", "y", "z"), 0.5, 7)
    assert_close(plane.u, wave(plane.time, plane.y))
    profiles = swinging.to_xarray("profiles")
    assert "time" in profiles.mean_u.dims and profiles.sizes["time"] == 31
    with pytest.raises(InputError, match=r"Choose from history, .*planes/middle"):
        swinging.to_xarray("inlet")


def test_statistics_keep_their_errors_and_wavenumbers(swinging, tmp_path):
    (path,) = post.export(swinging, format="netcdf", data="statistics", out=tmp_path).files
    with xr.open_dataset(path) as found:
        assert found.spectrum_x_u.dims == ("y", "wavenumber_x")
        assert found.covariance_u_v_error.dims == ("y",)
        np.testing.assert_array_equal(found.mean_u_error, swinging.statistics["error/mean/u"])
        assert_close(found.covariance_u_u.weighted(found.weights_y).mean(), 1 / 8, 0.01)


def test_netcdf_holds_the_closed_form_from_any_number_of_ranks(swinging, tmp_path, python, mpi):
    (path,) = post.export(swinging, format="netcdf", precision="double", out=tmp_path).files
    words = "post", "export", swinging.path, "--precision", "double", "--out", tmp_path / "b.nc"
    python(["-m", "parales"], *words, "--ranks", 3)
    with xr.open_dataset(path) as flow, xr.open_dataset(tmp_path / "b.nc") as shared:
        assert flow.u.dims == ("time", "z", "y", "x") and list(flow.time) == [0, 0.53, 3]
        np.testing.assert_allclose(flow.y, np.arange(16) * pi / 8)
        assert_close(flow.u, wave(flow.time, flow.y))
        assert_close(flow.vorticity_z, -cos(flow.y) * exp(-0.1 * flow.time), 0.01)
        assert flow.attrs["case"] == swinging.case.to_toml()
        xr.testing.assert_allclose(flow, shared, atol=1e-12)


def test_results_show_themselves_in_a_notebook(swinging, tmp_path):
    assert "history, probes, profiles, statistics, planes/middle" in swinging._repr_html_()
    assert "u, v, w, p" in swinging.snapshot()._repr_html_()
    page = post.spectrum(swinging, label="<b>", out=tmp_path)._repr_html_()
    assert '<img src="data:image/png;base64,iVBOR' in page and "&lt;b&gt;" in page
