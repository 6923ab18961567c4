"""The two routes, and all rank counts, solve the same equations."""

import pickle

import pytest

from parales import Case
from tests.assembled.helpers import (
    EXPECTED,
    METHODS,
    SAMPLES,
    assert_same,
    observed,
    settled,
    stepped,
)
from tests.solvers import started

pytestmark = pytest.mark.petsc

PETSC = {"solver.backend": "petsc"}
# validation/routes.py has every case at its full size.
BOXES = {
    "vortex": (EXPECTED / "vortex_8_k1_alpha.toml", {"mesh.elements": 5}),
    "C0": (EXPECTED / "vortex_6_k2_c0.toml", {"mesh.elements": 3}),
    "degree 3": (EXPECTED / "vortex_8_k3_exact.toml", {"mesh.elements": 3}),
    "couette": (EXPECTED / "graded_couette_k2.toml", {"mesh.elements": [5, 4, 2]}),
    "shear layer": (EXPECTED / "shear_layer_2d_k3.toml", {"mesh.elements": [7, 10]}),
    "duct": SAMPLES["duct"],
    "channel": SAMPLES["channel"],
}


@pytest.mark.parametrize("name", BOXES)
def test_each_method_agrees_with_the_matrix_free_route(name):
    case = Case.load(*BOXES[name])
    wanted = observed(stepped(case))
    for method in METHODS:
        assert_same(observed(stepped(case, PETSC | {"solver.method": method})), wanted, 1e-8)


@pytest.mark.parametrize("backends", [("petsc", "matrix-free"), ("matrix-free", "petsc")])
def test_a_state_moves_between_routes_and_meshes(backends):
    case = Case.load(SAMPLES["duct"][0], {"time.scheme": "generalized-alpha"})
    state = stepped(case, {"solver.backend": backends[0]}).state()
    finer = {"mesh.elements": [9, 7], "mesh.degree": 1}
    solvers = [started(case, finer | {"solver.backend": backend}) for backend in backends]
    for solver in solvers:
        solver.start(state)
    assert_same(*map(observed, solvers), 1e-9)


ON_RANKS = """
    import pickle, sys
    from parales.parallel.startup import world
    from tests.assembled.test_routes import solve_all

    found = solve_all(sys.argv[2], world())
    if world().is_root:
        pickle.dump(found, open(sys.argv[1], "wb"))
"""


def solve_all(method, comm):
    changes = PETSC | {"solver.method": method}
    found = {
        name: observed(stepped(Case.load(*SAMPLES[name]), changes, comm, steps=1))
        for name in ("strong channel", "bent duct", "wavy channel")
    }
    steady = changes | {"mesh.elements": [24, 8], "solver.tolerance": 1e-12}
    return found | {"steady": observed(settled("wavy-channel", steady, comm))}


@pytest.fixture(scope="module")
def on_one_rank():
    return solve_all("fieldsplit", None)


@pytest.mark.parametrize(
    ("ranks", "method"), [(2, "iterated-penalty"), (3, "direct"), (4, "fieldsplit")]
)
def test_rank_counts_agree(mpi, tmp_path, on_one_rank, ranks, method):
    mpi(ranks, ON_RANKS, tmp_path / "found", method)
    for name, found in pickle.loads((tmp_path / "found").read_bytes()).items():
        assert_same(found, on_one_rank[name], 1e-8)
