"""Orders of accuracy in time and space, against finer runs and closed forms."""

import numpy as np
import pytest

from tests.matrix_free.helpers import coefficients, march, random_case
from tests.solvers import started

SMOOTH = {"method.delta": 0, "solver.tolerance": 1e-12, "fluid.viscosity": 0.01}


def order_in_time(case, overrides, end, steps):
    results = []
    for count in (steps, 2 * steps, 4 * steps):
        solver = started(case, overrides | {"time.step": end / count})
        march(solver, end, count)
        results.append(coefficients(solver))
    coarse, fine = np.linalg.norm(np.diff(results, axis=0), axis=1)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("scheme", "order"), [("rk4", 4), ("generalized-alpha", 2)])
def test_order_in_time(seed, scheme, order):
    case = random_case(seed)
    case["fluid"]["force"] = ["sin(3*t)*sin(pi*y)", "-v/2", 0][: len(case["mesh"]["box"])]
    end = 2 * started(case, SMOOTH).stable_step()
    found = order_in_time(case, SMOOTH | {"time.scheme": scheme}, end, 16)
    assert found == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize(("scheme", "order"), [("rk4", 4), ("generalized-alpha", 2)])
def test_order_in_time_with_an_inflow_that_varies(scheme, order):
    pulse = {"kind": "inflow", "velocity": ["(1 + sin(4*t)/2)*y*(2 - y)", "sin(t)/9"]}
    case = {
        "mesh": {"box": [[0, 2], [0, 2]], "elements": 5, "degree": 2},
        "fluid": {"viscosity": 0.01},
        "boundary": {"x_min": pulse, "x_max": "outflow", "y": "wall"},
        "initial": {"velocity": ["y*(2 - y)", 0]},
        "time": {"end": 1, "implicit": False},
    }
    found = order_in_time(case, SMOOTH | {"time.scheme": scheme}, 0.25, 32)
    assert found > order - 0.2


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_order_in_space_on_a_beltrami_flow_in_a_stream(degree):
    stream, viscosity = (1.0, 0.5, -0.7), 0.05
    x, y, z = (f"({axis} - {speed}*t)" for axis, speed in zip("xyz", stream, strict=True))
    abc = f"sin{z} + 0.6*cos{y}", f"0.8*sin{x} + cos{z}", f"0.6*sin{y} + 0.8*cos{x}"
    exact = [f"{u} + exp(-{viscosity}*t)*({part})" for u, part in zip(stream, abc, strict=True)]
    swirl = " + ".join(f"({part})**2" for part in abc)
    case = {
        "mesh": {"box": [[0, "2*pi"]] * 3, "degree": degree},
        "fluid": {"viscosity": viscosity},
        "boundary": dict.fromkeys("xyz", "periodic"),
        "initial": {"velocity": exact},
        "exact": {"velocity": exact, "pressure": f"-exp(-{2 * viscosity}*t)*({swirl})/2"},
        "time": {"end": 0.2},
    }
    errors = []
    for elements in (8, 12):
        solver = started(case, {"mesh.elements": elements})
        march(solver, 0.2, 10)
        errors.append(solver.results())
    orders = {name: np.log(errors[0][name] / errors[1][name]) / np.log(1.5) for name in errors[0]}
    assert orders["error_l2"] > degree + 0.9
    assert orders["error_h1"] > degree - 0.1
    assert orders["error_pressure"] > degree + 0.7
