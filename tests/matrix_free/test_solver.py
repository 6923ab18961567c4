"""Short axes, single precision, the lumped scheme, memory, and refusals."""

import tracemalloc

import numpy as np
import pytest

from parales.case import Case
from parales.errors import InputError, SolverError
from parales.matrix_free.cost import estimate
from tests.matrix_free.helpers import march, random_case, samples
from tests.solvers import started

PLANE = {
    "mesh": {"box": [[0, 2], [0, 2]], "elements": 6},
    "fluid": {"viscosity": 0.01},
    "boundary": {"x": "periodic", "y": "slip"},
    "initial": {"velocity": ["sin(pi*x + 1)*cos(pi*y) + cos(pi*y)", "-cos(pi*x + 1)*sin(pi*y)"]},
    "method": {"delta": 0},
    "time": {"end": 1},
}


@pytest.mark.parametrize("elements", [1, 2, 3])
@pytest.mark.parametrize(("axis", "degree"), [(0, 1), (1, 2), (2, 3), (0, 4), (2, 1)])
@pytest.mark.parametrize("kind", ["periodic", "slip"])
def test_a_short_axis_carries_a_plane_flow_unchanged(elements, axis, degree, kind):
    def with_axis(items, new):
        return [*items[:axis], new, *items[axis:]]

    first, second = "xyz".replace("xyz"[axis], "")
    renamed = str.maketrans("xy", first + second)
    velocity = [part.translate(renamed) for part in PLANE["initial"]["velocity"]]
    case = PLANE | {
        "mesh": {"box": [[0, 2]] * 3, "elements": with_axis([6, 6], elements), "degree": degree},
        "boundary": {first: "periodic", second: "slip", "xyz"[axis]: kind},
        "initial": {"velocity": with_axis(velocity, 0)},
    }
    plane, solid = (
        march(s, 0.02, 2) for s in (started(PLANE, {"mesh.degree": degree}), started(case))
    )
    for column in ("energy", "enstrophy"):
        assert solid[column] == pytest.approx(plane[column], rel=1e-11)


@pytest.mark.parametrize("elements", [1, 2, 3])
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_short_periodic_axis_is_one_period_of_a_long_one(elements, degree):
    short = {"mesh.elements": [elements, 5], "mesh.degree": degree, "method.delta": 1}
    long = short | {"mesh.elements": [4 * elements, 5], "mesh.box": [[0, 8], [0, 2]]}
    one, four = (march(started(PLANE, overrides), 0.02, 2) for overrides in (short, long))
    for column in ("energy", "dissipation"):
        assert one[column] == pytest.approx(four[column], rel=1e-11)


@pytest.mark.parametrize("seed", range(10))
def test_single_precision_follows_double(seed):
    double, single = (
        started(random_case(seed), {"solver.precision": p}) for p in ("double", "single")
    )
    end = 3 * double.stable_step()
    wanted, found = march(double, end, 3), march(single, end, 3)
    assert single.velocity[0].coefficients.dtype == np.float32
    for column in ("energy", "dissipation"):
        assert found[column] == pytest.approx(wanted[column], rel=2e-4)


def test_the_lumped_skeleton_term_dissipates_what_it_reports():
    settings = {"mesh.elements": 12, "method.delta": 0.25, "time.cfl": 0.3}
    lumped, plain = (
        started("taylor-green", settings | {"time.scheme": s}) for s in ("auto", "rk4")
    )
    found, wanted = march(lumped, 4, 80), march(plain, 4, 80)
    assert not np.array_equal(found["energy"], wanted["energy"])
    assert found["dissipation_model"] == pytest.approx(wanted["dissipation_model"], rel=0.02)
    lost = found["energy"][0] - found["energy"][-1]
    assert lost == pytest.approx(found["dissipation"][:-1].sum() * 0.05, rel=0.02)
    assert samples(lumped) == pytest.approx(samples(plain), abs=2e-3)


def test_a_step_allocates_no_arrays():
    solver = started("taylor-green", {"mesh.elements": 40})
    march(solver, 0.02, 2)
    tracemalloc.start()
    march(solver, 0.04, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < solver.system.state[0, 0].nbytes  # one plane


def test_memory_is_within_the_estimate_and_300_bytes_for_each_element(python):
    script = """
        from benchmarks.machine import peak_bytes
        from tests.matrix_free.helpers import march
        from tests.solvers import started
        idle = peak_bytes()
        solver = started("taylor-green", {"mesh.elements": 80})
        march(solver, 0.01, 1)
        solver.pressure()
        print(idle, peak_bytes())
    """
    idle, peak = map(int, python(script).stdout.split())
    assert peak - idle < 300 * 80**3
    assert peak < estimate(Case.load("taylor-green", {"mesh.elements": 80}), 1).bytes_per_rank


def test_generalized_alpha_says_when_a_step_is_too_long_for_it():
    solver = started(PLANE, {"time.scheme": "generalized-alpha", "solver.max_iterations": 3})
    with pytest.raises(SolverError, match=r"did not converge in 3 iterations.*shorter time\.step"):
        solver.advance(0.2)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("PARALES_INSTRUCTION_SET", "mmx")
    with pytest.raises(InputError, match=r"'mmx'.*portable"):
        started(PLANE)
