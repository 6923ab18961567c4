"""The vector kernel of pointwise forms, against the general one that it stands in for."""

import numpy as np
import pytest

from parales._kernels.vector import instruction_sets
from parales.forms import ELEMENTS, Form, Point, apply, dot
from parales.forms.integral import Integral
from parales.forms.operator import outputs_of
from parales.kronecker import Routine
from tests.matrix_free.helpers import random_case
from tests.solvers import started


def force(p):
    """With every kind of input: values, slopes, and data along no axis, one, two and three."""
    x, y, z = p.x
    data = apply("sin", p.t) + y * y + apply("cos", x + p.t) + apply("exp", x * z) / 9
    slopes = p.grad(p.u) @ p.grad(p.scalars["c"])
    return p.u * data / dot(p.u, p.u) ** 0.25 + slopes * apply("asinh", x * y * z + p.u[0])


def form(p):
    flux = dot(force(p), p.grad(p.tests["c"])) + p.u[1] * p.u[2] * p.tests["c"]
    return dot(force(p), p.v + p.grad(p.v) @ p.u) + flux


@pytest.mark.parametrize("instruction_set", instruction_sets())
@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-12), ("single", 1e-4)])
def test_it_finds_the_same_loads_and_reductions(monkeypatch, instruction_set, precision, tolerance):
    monkeypatch.setenv("PARALES_INSTRUCTION_SET", instruction_set)
    changes = {"mesh.elements": [3, 37, 19], "solver.precision": precision}
    changes["scalars.c"] = {"diffusivity": 1, "initial": "sin(pi*x + 1)*cos(pi*(y + z))"}
    system = started(random_case(1), changes | {"method.quadrature": "reduced"}).system
    layout, domain, pointwise = system.layout, system.equation.domain, system.residual.pointwise
    domain.time.value = 0.7
    ((place, rule, outputs),) = outputs_of(domain, [Form(form)])
    integral, (found, wanted) = (
        Integral(domain, domain.grid(place, rule), outputs),
        (layout.stack(4) for _ in range(2)),
    )
    integral(system.blocks, wanted)
    routine, record = Routine(layout), pointwise.recorder(integral, found)
    integral.kernel = None  # which it must not need
    for layer in range(3):
        record(routine, layer)
    routine()
    assert np.abs(found - wanted).max() < tolerance * np.abs(wanted).max()

    size = dot(*[force(Point(domain))] * 2)
    reductions = [(size, False), (size, True), (-size, True)]
    integral = Integral(domain, domain.grid(ELEMENTS, "reduced"), reductions=reductions)
    wanted, fast = integral(system.blocks).copy(), pointwise.measuring(integral)
    assert fast is not integral
    assert fast(system.blocks) == pytest.approx(wanted, rel=10 * tolerance)

    at_the_nodes = Integral(domain, domain.grid(ELEMENTS, "nodes"), reductions=reductions)
    assert pointwise.measuring(at_the_nodes) is at_the_nodes  # two points too, but not Gauss's
