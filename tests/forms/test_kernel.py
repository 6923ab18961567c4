"""The pointwise kernel against NumPy, and the shortcuts against the kernel."""

import numpy as np
import pytest
from parales._kernels.assembly import OPERATIONS

from parales import Case
from parales.forms import Domain, Form, Measure, Measures, Operator, apply, dot
from parales.forms.integral import Integral
from parales.forms.operator import outputs_of
from parales.formula import tree
from parales.parallel.communicator import Communicator
from parales.space import Quadrature, space_of

CASE = {
    "mesh": {"box": [[0, 1]] * 3, "elements": [3, 2, 5], "degree": 2, "grading": {"z": "s**1.5"}},
    "fluid": {"viscosity": 1},
    "boundary": {"x": "periodic", "y": "wall", "z": "slip"},
    "scalars": {"c": {"diffusivity": 1}},
    "time": {"end": 1},
}
ARGUMENTS = dict.fromkeys(["+", "*", "/", "**", "min", "max", *tree.COMPARISONS], 2) | {"where": 3}


def random_state(dtype=float):
    case = Case.load(CASE)
    domain = Domain(case, space_of(case, Communicator()), dtype)
    return domain, np.random.default_rng(0).normal(0, 3, (4, *domain.shape)).astype(dtype)


@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-13), ("f4", 2e-5)])
def test_every_operation_is_numpys(dtype, tolerance):
    domain, blocks = random_state(dtype)
    names = [*sorted(OPERATIONS.keys() & tree.OPERATIONS.keys()), "asinh"]  # the last is by NumPy

    def operands(name, u, c):
        first = abs(c) + 0.1 if name in ("log", "sqrt", "**") else c
        return [first, 1 + u[0] * u[0] / 20, u[1]][: ARGUMENTS.get(name, 1)]

    def measure(name):
        return Measure(lambda p: abs(apply(name, *operands(name, p.u, p.scalars["c"]))))

    found = Measures(domain, [(name, measure(name)) for name in names])(blocks)
    (slab,) = Quadrature(domain.space, 3)
    *u, c = (slab.values(field.copy()) for field in domain.fields(blocks))
    for name in names:
        wanted = slab.integral(np.abs(tree.OPERATIONS[name](*operands(name, u, c))))
        assert found[name] == pytest.approx(wanted, rel=tolerance), name


def test_loads_and_kronecker_products_equal_quadrature():
    def linear(p):
        force = apply("cos", p.t) * p.x[0] + p.x[2] ** 2 - 3 * p.u[1] + p.grad(p.scalars["c"])[2]
        return force * p.v[0] + dot(p.grad(p.u)[1], p.grad(p.tests["c"]))

    domain, blocks = random_state()
    domain.time.value = 0.7
    operator, (found, wanted) = Operator(domain, [Form(linear)]), np.zeros((2, *blocks.shape))
    assert operator.loads and operator.products and not operator.integrals
    operator.add_to(found, blocks)
    ((place, rule, outputs),) = outputs_of(domain, [Form(linear)])
    Integral(domain, domain.grid(place, rule), outputs)(blocks, wanted)
    assert np.abs(found - wanted).max() < 1e-13 * np.abs(wanted).max()


@pytest.mark.parametrize("integrand", [lambda p: dot(p.v, p.v), lambda p: p.u[0]])
def test_a_form_must_be_linear_in_the_test_functions(integrand):
    with pytest.raises(TypeError, match="linear in the test"):
        Operator(random_state()[0], [Form(integrand)])
