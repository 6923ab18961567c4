from types import SimpleNamespace

import numpy as np
import pytest
from numpy import pi

from parales.errors import InputError
from parales.results import scales
from tests.analysis.helpers import make_case, mean_square, projected
from tests.initial.helpers import constant_power, solve_mass


def forced(velocity, wavenumber=2.5):
    fluid = {"viscosity": 0.01, "forcing": {"power": 0.3, "wavenumber": wavenumber}}
    case = make_case([2 * pi] * 3, [16, 12, 16], "periodic", velocity, 3, fluid=fluid)
    velocity = [projected(case)[name] for name in "uvw"]
    return velocity, constant_power(case, velocity)


def test_the_force_has_the_power_and_only_the_long_waves():
    velocity, loads = forced(["1 + sin(y + 2*z + 1)", "cos(3*x)", "sin(2*x + 2*y)"])
    work = sum(
        np.vdot(a.coefficients, b.coefficients) for a, b in zip(velocity, loads, strict=True)
    )
    assert work / (2 * pi) ** 3 == pytest.approx(0.3, rel=1e-13)
    force = [part.at([[1, 2, 3]])[0] for part in solve_mass(loads)]
    assert force == pytest.approx([0.6 * np.sin(9), 0, 0], abs=1e-3)


@pytest.mark.parametrize(("wavenumber", "message"), [(0.5, "has k = 1"), (2.5, "hold no energy")])
def test_a_force_with_nothing_to_act_on_is_refused(wavenumber, message):
    with pytest.raises(InputError, match=message):
        forced([1, "cos(3*x)", 0], wavenumber)


def test_scales_of_a_periodic_box():
    velocity = ["2 + sin(y) + cos(x)*cos(z)", 0, "sin(x)*sin(z)"]
    case = make_case([2 * pi] * 3, 12, "periodic", velocity, 4)
    fields = projected(case)
    row = {"energy": mean_square(fields) / 2, "dissipation": 0.2}
    solver = SimpleNamespace(velocity=[fields[name] for name in "uvw"], diagnostics=lambda: row)
    expected = {
        "velocity_rms": 3**-0.5,
        "integral_scale": pi / 2,  # only sin(y) stays correlated along its own direction
        "taylor_scale": 0.5,
        "kolmogorov_scale": 5e-6**0.25,
        "reynolds_taylor": 50 * 3**-0.5,
    }
    assert scales.results(case, solver) == pytest.approx(expected, rel=1e-6)
