import numpy as np
import pytest

import parales
from parales import Case, Simulation, post
from parales.analysis.averages import read_averages
from parales.analysis.folding import folded
from parales.analysis.wall_units import wall_units
from parales.errors import InputError
from tests.analysis.helpers import make_case
from tests.post.helpers import read_csv


def averaged(path, boundary, velocity, force):
    case = make_case(
        [2 * np.pi, (-1, 1), 1],
        [4, 6, 4],
        ["periodic", boundary, "periodic"],
        velocity,
        degree=2,
        fluid={"viscosity": 0.1, "force": [force, 0, 0]},
        time={"end": 0.004, "step": 0.001},
        statistics={"every": 1, "batches": 2},
    )
    return parales.Simulation(case, path).run()


def test_poiseuille_flow_in_wall_units(tmp_path):
    run = averaged(tmp_path / "run", "wall", ["20*(1 - y**2)", 0, 0], force=4)
    (means := tmp_path / "means").write_text("# y y+ Umean\n#\n0 0 0\n0.5 10 7.5\n1 20 10\n")
    values = post.statistics(run, reference=means).values
    assert (values["friction_velocity"], values["reynolds_tau"]) == pytest.approx((2, 20))
    table = read_csv(run.path / "post/statistics.csv")
    y = table["y_plus"]
    np.testing.assert_allclose(table["u_plus"], y - y**2 / 40, atol=1e-9)
    np.testing.assert_allclose(table["viscous_stress_plus"], 1 - y / 20, atol=1e-9)
    np.testing.assert_allclose(table["uv_plus"], 0, atol=1e-9)

    means.write_text("# a b c\n0 0 0\n1 1 1\n")
    with pytest.raises(InputError, match=r"needs a header that names a column y\+"):
        post.statistics(run, reference=means)


def test_a_flow_without_walls_is_left_unscaled(tmp_path):
    run = averaged(tmp_path / "run", "slip", [3, 0, "sin(x)"], force=0)
    values = post.statistics(run).values
    assert values["mean_u"] == pytest.approx(3)
    assert values["covariance_w_w"] == pytest.approx(0.5, rel=1e-2)
    spectra = read_csv(run.path / "post/statistics_spectrum.csv")
    peak = spectra[spectra["w"].argmax()]
    assert (peak["axis"], peak["k"]) == ("x", 1)
    with pytest.raises(InputError, match="need a mean flow along x over a wall"):
        post.statistics(run, reference="any.txt")


def _run(path, mesh, boundary, velocity, **sections):
    tables = {
        "mesh": {"degree": 2, **mesh},
        "fluid": {"viscosity": 0.1},
        "boundary": boundary,
        "initial": {"velocity": velocity},
        "time": {"end": 2e-6, "step": 1e-6},
        "statistics": {"batches": 2},
    }
    return parales.Simulation(parales.Case.load(tables | sections), path).run()


@pytest.mark.parametrize("lower", ["wall", "slip"])
def test_wall_units_follow_an_oblique_flow_along_any_wall(tmp_path, lower):
    shape = "20*(1 - x**2)"
    mesh = {"box": [[-1 if lower == "wall" else 0, 1], [0, 1], [0, 1]], "elements": [4, 2, 2]}
    boundary = {"x_min": lower, "x_max": "wall", "y": "periodic", "z": "periodic"}
    fluid = {"viscosity": 0.1, "force": [0, 2.4, -3.2]}
    run = _run(tmp_path, mesh, boundary, [0, f"0.6*{shape}", f"-0.8*{shape}"], fluid=fluid)
    averages = read_averages(run.path)
    units = wall_units(averages, run.case)
    assert (units.friction_velocity, units.reynolds_tau) == pytest.approx((2, 20))
    y = units.columns["y_plus"]
    assert units.columns["u_plus"] == pytest.approx(y - y**2 / 40)
    assert units.columns["viscous_stress_plus"] == pytest.approx(1 - y / 20)


def test_a_duct_is_folded_and_shows_its_secondary_flow(tmp_path, figures):
    # The first part of each component has the duct's symmetries, and the second has none.
    swirl = "(1 - y**2)*(1 - z**2)"
    velocity = [
        "(1 - y**2)*(1 - z**2)*(1 + y/20)",
        f"(pi*(2*sin(pi*y)*cos(2*pi*z) - sin(2*pi*y)*cos(pi*z)) - z*{swirl}*(1 - y**2))/500",
        f"(pi*(2*sin(pi*z)*cos(2*pi*y) - sin(2*pi*z)*cos(pi*y)) + y*{swirl}*(1 - z**2))/500",
    ]
    mesh = {"box": [[0, 1], [-1, 1], [-1, 1]], "elements": [2, 12, 12], "degree": 3}
    boundary = {"x": "periodic", "y": "wall", "z": "wall"}
    run = _run(tmp_path, mesh, boundary, velocity, fluid={"viscosity": 0.1, "force": [1, 0, 0]})
    values = post.statistics(run).values
    y, z = np.pi * values["y"], np.pi * values["z"]
    v = np.pi * (2 * np.sin(y) * np.cos(2 * z) - np.sin(2 * y) * np.cos(z)) / 500
    assert values["mean_u"] == pytest.approx((1 - values["y"] ** 2) * (1 - values["z"] ** 2), 1e-4)
    assert values["mean_v"] == pytest.approx(v, abs=1e-4)
    assert values["secondary_speed"] == pytest.approx(np.hypot(v, v.T).max(), 0.01)
    assert values["friction_velocity"] == pytest.approx((0.1 * 4 / 3) ** 0.5, 1e-2)
    assert "secondary flow" in figures[0].axes[1].get_title()
    averages = read_averages(run.path)
    assert not folded(averages, run.case, False)[1]
    assert len(folded(averages, run.case.replace({"fluid.force": ["1 + y", 0, 0]}), None)[1]) == 1
    lid = {"boundary.y_max": {"kind": "wall", "velocity": [0, 0, 1e-3]}}
    for change in (lid, {"fluid.rotation": [0, 0, 1e-3]}):
        assert not folded(averages, run.case.replace(change), None)[1]
    shear = folded(averages, run.case, None)[0].group("wall")
    assert shear["z_max/shear_x"] == pytest.approx(shear["y_min/shear_x"])
    assert shear["y_min/shear_z"] == pytest.approx(-shear["y_min/shear_z"][::-1])


def test_convection_leads_with_its_nusselt_number_and_folds_on_request(tmp_path, figures):
    held = {"y_min": {"value": 301}, "y_max": {"value": 299}}
    initial = "300 - y*(1 + y**2)/2 + (1 - y**2)*(1 - 5*y**2)/50"
    scalars = {"T": {"diffusivity": 0.1, "initial": initial, "buoyancy": [0, 1], "boundary": held}}
    mesh = {"box": [[0, 1], [-1, 1]], "elements": [2, 4], "degree": 3}
    run = _run(tmp_path, mesh, {"x": "periodic", "y": "wall"}, [0, 0], scalars=scalars)
    result = post.statistics(run, fold=True)
    y = result.values["y"]
    assert result.values["nusselt"] == pytest.approx(2, 1e-3)
    assert f"Nu = {result.values['nusselt']:.6g} ±" in str(result)
    printed = float(str(result).split("Nu = ")[1].split()[0])
    assert f"{printed:.4g}" == "2"
    assert result.values["mean_T"] == pytest.approx(300 - y * (1 + y**2) / 2, abs=1e-3)
    assert [axes.get_ylabel()[:7] for axes in figures[0].axes[:2]] == ["Nusselt", "mean $\\"]


def test_a_laminar_mixing_layer_thickens_as_the_root_of_time(tmp_path, figures):
    mesh = {"box": [[0, 1], [-12, 12]], "elements": [2, 48], "degree": 3}
    sections = {"time": {"end": 10}, "output": {"profiles": {"interval": 2}}, "statistics": None}
    velocity = ["3 - tanh(1.1283792*y + 0.10277*y**3)", 0]  # erf(y), as at t = 2.5
    run = _run(tmp_path / "a", mesh, {"x": "periodic", "y": "slip"}, velocity, **sections)
    values = post.statistics(run).values
    width = np.sqrt(1 + 0.4 * values["time"])
    assert values["time"].tolist() == [0, 2, 4, 6, 8, 10]
    assert values["momentum_thickness"] == pytest.approx(width / np.sqrt(2 * np.pi), 2e-3)
    assert values["vorticity_thickness"] == pytest.approx(width * np.sqrt(np.pi), 0.01)
    assert list(post.statistics([run, run], together=True, label=["a", "b"]).values) == ["a", "b"]


def test_runs_share_one_figure_in_wall_units(tmp_path, figures):
    runs = [averaged(tmp_path / f"{n}", "wall", [f"{5 * n}*(1 - y**2)", 0, 0], n) for n in (1, 4)]
    post.statistics(runs, together=True)
    peaks = [line.get_ydata().max() for line in figures[0].axes[0].lines]
    assert peaks == pytest.approx([5, 10], 0.01)


def test_a_body_is_left_out_of_means_and_rules_out_wall_units(tmp_path):
    """A slab fills the channel above y = 1.5, and takes half of the drag."""
    case = Case.load(
        {
            "mesh": {"box": [[0, 1], [0, 2]], "elements": [4, 16]},
            "fluid": {"viscosity": 0.1, "force": [0.2, 0]},
            "boundary": {"x": "periodic", "y": "wall"},
            "initial": {"velocity": ["max(y*(1.5 - y), 0)", 0]},
            "bodies": {"slab": {"shape": "1.5 - y"}},
            "time": {"end": 0.1},
            "output": {"profiles": {"every": 1}},
            "statistics": {},
        }
    )
    simulation = Simulation(case, tmp_path)
    simulation.add_callback(lambda flow: flow.mean(lambda y: y), column="height")
    run = simulation.run()
    assert run.history["height"] == pytest.approx(0.75)
    found = post.statistics(run).values
    assert "reynolds_tau" not in found
    assert found["evolution"]["k"] == pytest.approx(0, abs=1e-12)


def test_a_budget_that_began_at_a_restart_has_its_own_span(tmp_path, figures):
    mesh = {"mesh.elements": [6, 8, 6], "statistics.start": 0, "statistics.every": 1}
    for end, budgets in (1, False), (1.5, True), (2, True):
        case = Case.load("channel", mesh | {"time.end": end, "statistics.budgets": budgets})
        run = Simulation(case, tmp_path).run()
    files = [path.stem for path in post.statistics(run).files if path.suffix == ".png"]
    for name, figure in zip(files, figures, strict=True):
        if name != "statistics_spectrum":
            assert f"$t$ = {int('budget' in name)} to 2" in figure.get_suptitle()
