"""`initial.random.develop` and `envelope`."""

import numpy as np
import pytest

from parales import Case, InputError
from parales.analysis.spectra import shell_spectrum
from parales.space import Quadrature
from tests.solvers import started
from tests.terms.helpers import ROUTES, box


def random_box(elements=16, **random):
    initial = {"random": {"spectrum": "k**4/(1 + k**2/4)**3", "rms": 1} | random}
    return box(3, elements, initial=initial, method={"preset": "les"})


def skewness(solver):
    """Of the longitudinal derivatives: zero for random phases, and about -0.4 in turbulence."""
    (slab,) = Quadrature(solver.space, 2)
    slopes = np.array([slab.values(field, field.kinds) for field in solver.velocity])
    return np.mean(slopes**3) / np.mean(slopes**2) ** 1.5


def test_a_developed_field_keeps_its_spectrum_and_gains_a_cascade():
    plain, developed = started(random_box()), started(random_box(develop=0.6))
    before, after = (shell_spectrum(s.velocity, range(3))[1][1:8] for s in (plain, developed))
    assert after == pytest.approx(before, rel=1e-3)
    assert abs(skewness(plain)) < 0.08 and skewness(developed) < -0.2
    assert developed.time == 0 and developed.diagnostics()["divergence"] < 1e-12


@pytest.mark.parametrize("route", ROUTES)
def test_an_envelope_confines_the_random_part_alone(route):
    case = random_box([8, 16, 8], envelope="exp(-2*(y - pi)**2)")
    solver = started(case, {"initial.velocity": [3, 0, 0], "solver.backend": route})
    line = np.linspace(0, 2 * np.pi, 17)
    rms = np.sqrt(np.mean((solver.velocity[0].on_grid([line] * 3) - 3) ** 2, axis=(0, 2)))
    assert 0.7 < rms[8] < 1.3 and rms[0] < 0.05


def test_a_field_between_walls_cannot_be_developed():
    with pytest.raises(InputError, match="periodic or slip"):
        Case.load(random_box(develop=1), {"boundary.y": "wall"})
