"""Each term of the budgets, against its definition on a steady laminar flow."""

from functools import cache
from itertools import product

import numpy as np
import pytest

from parales import Case, Simulation
from parales.case import Formula
from tests.output.helpers import assert_identical, run

VISCOSITY, DIFFUSIVITY = 0.05, 0.08
FIELDS = {
    "u": "(1 - y**2)*(1 + 0.3*cos(z) + 0.2*sin(z) - y*(sin(x) + 0.8*cos(x + z)))",
    "v": "-(1 - y**2)**2*(cos(x) - 0.8*sin(x + z) + cos(z))/4",
    "w": "(1 - y**2)*(0.4*cos(x) - y*sin(z))",
    "p": "y*cos(z) + y**2*sin(x + z) + sin(x)/3",
    "T": "y + (1 - y**2)*(cos(z) + sin(x + z) + cos(x)/2)",
}
SOURCE = "cos(z)*y"
CASE = {
    "mesh": {"box": [[0, "2*pi"], [-1, 1], [0, "2*pi"]], "elements": 6, "degree": 3},
    "fluid": {"viscosity": VISCOSITY, "force": "manufactured"},
    "boundary": {"x": "periodic", "y": "wall", "z": "periodic"},
    "exact": {"velocity": [FIELDS[name] for name in "uvw"], "pressure": FIELDS["p"]},
    "initial": {"velocity": [FIELDS[name] for name in "uvw"]},
    "scalars": {
        "T": {
            "diffusivity": DIFFUSIVITY,
            "initial": FIELDS["T"],
            "source": SOURCE,
            "boundary": {"y": {"value": "y"}},
        }
    },
    "time": {"end": 1e-8, "step": 1e-8},
    "statistics": {"budgets": True},
}
PAIRS = ["uu", "uv", "uw", "vv", "vw", "ww", "TT"]


def _by_definition(found, averaged, a, b):
    """From the formulas, by the trapezoidal rule, and by differences along the kept axes."""
    kept = [axis for axis in "xyz" if axis not in averaged]
    axes = tuple("xyz".index(axis) for axis in averaged)
    formulas = {name: Formula(text, "xyz") for name, text in FIELDS.items()}
    forces = dict(zip("uvwT", [*Case.load(CASE).force, Formula(SOURCE, "xyz")], strict=True))
    circle, h = np.arange(12) * np.pi / 6, 1e-4
    grid = np.ix_(*(found[f"points/{axis}"] if axis in kept else circle for axis in "xyz"))

    def values(formula, shift):
        at = {axis: line + shift.get(axis, 0) for axis, line in zip("xyz", grid, strict=True)}
        return formula(**at, t=0.0) + 0 * sum(grid)

    def mean(*factors, **shift):
        """Of one formula, or of the product of the fluctuations of several."""
        parts = [values(formulas.get(factor, factor), shift) for factor in factors]
        if len(parts) > 1:
            parts = [part - part.mean(axes, keepdims=True) for part in parts]
        return np.prod(parts, axis=0).mean(axes)

    def slope(axis, *factors):
        return (mean(*factors, **{axis: h}) - mean(*factors, **{axis: -h})) / (2 * h)

    def curvature(axis):
        return (mean(a, b, **{axis: h}) - 2 * mean(a, b) + mean(a, b, **{axis: -h})) / h**2

    def d(name, axis):
        return formulas[name].derivative(axis)

    nu, both = DIFFUSIVITY if a == "T" else VISCOSITY, [(a, b), (b, a)]
    carriers = [(axis, "uvw"["xyz".index(axis)]) for axis in kept]
    terms = {
        "production": -sum(mean(f, c) * slope(j, g) for (f, g), (j, c) in product(both, carriers)),
        "dissipation": -2 * nu * sum(mean(d(a, j), d(b, j)) for j in "xyz"),
        "turbulent_transport": -sum(slope(j, a, b, c) for j, c in carriers),
        "viscous_transport": nu * sum(map(curvature, kept)),
        "sources": sum(mean(f, forces[g]) for f, g in both),
        "model": 0,
    }
    if len(kept) > 1:
        terms["mean_convection"] = -sum(mean(c) * slope(j, a, b) for j, c in carriers)
    found = {f"budget/{a}_{b}/{term}": values for term, values in terms.items()}
    if a != "T":
        across = [(f, "xyz"["uvw".index(g)]) for f, g in both]
        found[f"budget/{a}_{b}/pressure"] = -sum(mean(f, d("p", j)) for f, j in across)
        found[f"pressure_strain/{a}_{b}"] = sum(mean("p", d(f, j)) for f, j in across)
        found[f"residual/{a}_{b}"] = 0
    if a == b and len(kept) == 1:
        found[f"skewness/{a}"] = mean(a, a, a) / mean(a, a) ** 1.5
        found[f"flatness/{a}"] = mean(a, a, a, a) / mean(a, a) ** 2
    return found | ({f"covariance/{a}_{b}": mean(a, b)})


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    @cache
    def solve(elements, axes="xz", backend="auto"):
        changes = {"mesh.elements": elements, "statistics.axes": [*axes], "solver.backend": backend}
        return Simulation(Case.load(CASE, changes), tmp_path_factory.mktemp("budget")).run()

    return solve


@pytest.mark.parametrize("axes", ["xz", "z"])
def test_each_term_and_moment_converges_to_its_definition(solved, axes):
    coarse, fine = (
        {
            name: np.abs(found[name] - exact).max()
            for pair in PAIRS
            for name, exact in _by_definition(found, axes, *pair).items()
        }
        for found in (solved(elements, axes).statistics for elements in (6, 12))
    )
    assert {name: error for name, error in fine.items() if not error < 0.01} == {}
    assert [name for name in fine if fine[name] > max(coarse[name] / 3, 1e-6)] == []
    assert {n for n in solved(6, axes).statistics if n.startswith("budget/u_v")} <= fine.keys()


@pytest.mark.petsc
def test_the_routes_agree(solved):
    ours, theirs = solved(4).statistics, solved(4, backend="petsc").statistics
    for name in (name for name in ours if name.startswith(("budget", "wall"))):
        assert theirs[name] == pytest.approx(ours[name], abs=1e-6), name


ROUGH = {
    "mesh.elements": [6, 5, 4],
    "mesh.degree": 1,
    "fluid": {"viscosity": 1e-3, "force": [0.01, 0, 0]},
    "scalars.T.buoyancy": [0, 1, 0],
    "time": {"end": 0.24, "step": 0.02},
    "statistics.batches": 2,
}


def test_without_a_mean_flow_the_losses_are_those_of_the_history(tmp_path):
    changes = {
        "boundary.y": "periodic",
        "scalars": None,
        "initial.velocity": ["sin(pi*y + z) + cos(2*z)", "sin(x + z)", "cos(x)*sin(pi*y)"],
        "fluid.force": ["cos(2*z)", 0, 0],
        "statistics.axes": [*"xyz"],
    }
    found = Simulation(Case.load(CASE, ROUGH).replace(changes), tmp_path).run().statistics
    columns = {"model": "dissipation_model", "dissipation": "dissipation_resolved"}
    for term, column in columns.items():
        assert -found[f"budget/k/{term}"] == pytest.approx(found[f"history/{column}"], rel=1e-9)
    assert found["budget/k/sources"] == pytest.approx(found["history/power"], rel=1e-9)
    for term in ("production", "turbulent_transport", "pressure", "viscous_transport"):
        assert found[f"budget/k/{term}"] == pytest.approx(0, abs=1e-12)


def test_the_residual_is_the_rate_of_change(tmp_path):
    changes = {"output.profiles.every": 1, "time": {"end": 0.02, "step": 0.001}}
    done = Simulation(Case.load(CASE, ROUGH | changes), tmp_path).run()
    found, records = done.statistics, np.load(tmp_path / "profiles.npy")
    for name in ("u_v", "w_w", "T_T"):
        change = np.diff(records[f"covariance/{name}"][[0, -1]], axis=0)[0] / 0.02
        weights = found["weights/y"] * (2 + found["points/y"])
        assert found[f"residual/{name}"] @ weights == pytest.approx(change @ weights, rel=0.01)


def test_a_restart_changes_not_a_bit_and_three_ranks_only_round_off(mpi, tmp_path):
    script = """
        from tests.statistics.test_budgets import *
        for axes in ("xz", "yz"):
            run(sampled(axes), axes, stop_at=7)
    """
    mpi(3, script, cwd=tmp_path)
    for axes in ("xz", "yz"):
        alone, shared = (run(sampled(axes), tmp_path / n).statistics for n in (f"1{axes}", axes))
        assert alone.keys() == shared.keys()
        for name, values in alone.items():
            np.testing.assert_allclose(shared[name], values, 1e-9, 1e-10, err_msg=name)
    run(sampled("yz"), tmp_path / "broken", stop_at=7)
    assert_identical(run(sampled("yz"), tmp_path / "broken").path, tmp_path / "1yz")


def sampled(axes):
    return Case.load(CASE, ROUGH | {"statistics.axes": [*axes], "statistics.every": 2})


@pytest.mark.petsc
def test_a_wavy_swirl_in_cylindrical_components(tmp_path):
    # U_θ = r; the fluctuation has the stream function g(r) sin(θ) + h(r) cos(θ).
    r, q = "hypot(x, y)", "((hypot(x, y) - 1)*(2 - hypot(x, y)))"
    dq = f"(3 - 2*{r})"
    radial = f"{q}**2*(x/{r} - y)/{r}"
    azimuthal = f"({r} - 2*{q}*{dq}*(y/{r} + x) - {q}**2*x/{r})"
    velocity = [f"({radial}*x - {azimuthal}*y)/{r}", f"({radial}*y + {azimuthal}*x)/{r}"]
    changes = {
        "mesh": {"box": [[1, 2], [0, "2*pi"]], "elements": [8, 12], "degree": 3},
        "mesh.map": ["xi*cos(eta)", "xi*sin(eta)"],
        "boundary": {"x": {"kind": "wall", "velocity": ["-y", "x"]}, "y": "periodic"},
        "exact": {"velocity": velocity, "pressure": "x"},
        "initial.velocity": velocity,
        "scalars.T": {"diffusivity": 0.1, "initial": "x**2 + y**2 + x"},
    }
    found = Simulation(Case.load(CASE, changes), tmp_path).run().statistics
    r, near = found["radius"], {"abs": 3e-4}
    g = ((r - 1) * (2 - r)) ** 2
    assert found["covariance/radial_azimuthal"] == pytest.approx(-(g**2) / (2 * r), abs=1e-5)
    assert found["budget/k/production"] == pytest.approx(0, **near)  # a rigid rotation
    assert found["budget/radial_radial/pressure"] == pytest.approx(-g / r, **near)
    assert found["budget/T_T/production"] == pytest.approx(-2 * r * g, **near)
    assert found["budget/T_T/dissipation"] == pytest.approx(-0.2, **near)
    assert found["residual/k"] == pytest.approx(0, **near)
