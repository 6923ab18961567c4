"""d(energy)/dt = power - dissipation, where each side is computed without the other."""

import numpy as np
import pytest

from parales.forms import Measure, Measures, dot
from parales.matrix_free import history
from parales.terms import TERMS
from tests.matrix_free.helpers import random_case, waves
from tests.solvers import started
from tests.terms.helpers import ROUTES


def open_case(seed):
    """A stream that varies in time, flows back at the outflow, and has most terms."""
    case, rng = random_case(seed % 4, elements=(3, 6)), np.random.default_rng(seed)
    dimension = len(case["mesh"]["box"])
    *_, along = axes = rng.permutation(dimension)
    stream, across = "xyz"[along], "xyz"[axes[0]]
    inflow = [
        f"({waves(rng, dimension)})*cos(t + 1) + {0.3 * (a == along)}" for a in range(dimension)
    ]
    inlet, outlet = rng.permutation([f"{stream}_min", f"{stream}_max"]).tolist()
    sliding = [0 if a == axes[0] else waves(rng, dimension) for a in range(dimension)]
    case["boundary"] = {
        f: kind for f, kind in case["boundary"].items() if f[0] not in (stream, across)
    }
    case["boundary"] |= {
        inlet: {"kind": "inflow", "velocity": inflow},
        outlet: "outflow",
        f"{across}_min": {"kind": "wall", "velocity": sliding},
        f"{across}_max": {"kind": "wall", "velocity": sliding, "model": "log-law"},
    }
    case["fluid"]["force"] = [f"{waves(rng, dimension)} - {c}*abs({c})" for c in "uvw"[:dimension]]
    case["fluid"]["rotation"] = [0, 0, rng.normal()]
    buoyancy = rng.normal(size=dimension).tolist()
    case["scalars"] = {
        "c": {"diffusivity": 0.01, "initial": waves(rng, dimension), "buoyancy": buoyancy}
    }
    model = ["jump", "smagorinsky", "vreman", "wale"][(seed + seed // 4) % 4]
    case["method"] |= {"subgrid": model, "subgrid_constant": 0.2}
    return case


def imbalance(case, route):
    """Relative to the dissipation."""
    solver = started(case, {"solver.backend": route})
    row = solver.diagnostics()
    if route == "petsc":
        equations = solver.problem.equations
        domain, rate = equations.domain, equations.layout.fields(solver.balance.rate)
        blocks = equations.layout.views(solver.blocks)
    else:
        solver.system.rate(solver.time)
        domain, rate = solver.system.equation.domain, solver.system.fields_of("rate")
        blocks = solver.system.blocks
    gain = Measure(lambda p: dot(p.u, [p.field(f) for f in rate[: len(p.u)]]), rule="linear")
    change = Measures(domain, [("gain", gain)])(blocks)["gain"] / solver.space.volume
    return abs(change - row["power"] + row["dissipation"]) / row["dissipation"]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(8))
def test_the_budget_closes_with_open_faces(seed, route):
    assert imbalance(open_case(seed), route) < 1e-10


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    "name",
    [
        "Viscosity",
        "Skeleton",
        "JumpViscosity",
        "Walls",
        "WallModel",
        "Inflow",
        "Outflow",
        "BodyForce",
        "Buoyancy",
    ],
)
def test_it_fails_without_the_work_of_any_one_term(name, route, monkeypatch):
    (term,) = (term for term in TERMS if term.__name__ == name)
    monkeypatch.setattr(term, "work", lambda _: ())
    assert imbalance(open_case(0), route) > 1e-5


def test_it_fails_without_the_work_of_the_inflows_reactions(monkeypatch):
    monkeypatch.setattr(history._InflowReactions, "work", lambda _: 0.0)
    assert imbalance(open_case(0), "matrix-free") > 1e-5
