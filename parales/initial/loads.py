"""The integrals (u₀, v) from which a run is started, on either route."""

from collections.abc import Collection

import numpy as np

from parales.case import Case
from parales.forms import Domain, Expression, Form, Point, dot
from parales.forms.loads import add_data
from parales.forms.operator import outputs_of
from parales.initial import NewSolver, Projector
from parales.space import Field
from parales.space.transfer import loads_from
from parales.stepping.solver import State


def formula_loads(
    case: Case, domain: Domain, time: float, omit: Collection[str] = ()
) -> list[Field]:
    """This rank's integrals of each unknown's initial formula; zero for those in `omit`."""
    formulas = [*case.initial.velocity, *(scalar.initial for scalar in case.scalars.values())]

    def tested(p: Point) -> Expression:
        given = [
            0 if n in omit else p.value(f) for n, f in zip(domain.names, formulas, strict=True)
        ]
        return dot(given, [*p.v, *p.tests.values()])

    domain.time.value = time
    blocks = np.zeros((len(formulas), *domain.space.extent))
    for place, rule, data in outputs_of(domain, [Form(tested, rule="exact")]):
        add_data(domain, place, rule, data, blocks)
    return domain.fields(blocks)


def starting_loads(
    case: Case,
    domain: Domain,
    project: Projector,
    state: State | None,
    new_solver: NewSolver | None = None,
) -> list[Field]:
    """This rank's integrals for each unknown. Collective.

    A field of `state`, on whatever mesh, takes the place of the case's own. It is tested in the
    box, whatever the map.
    """
    given = state.fields if state else {}
    loads = formula_loads(case, domain, state.time if state else 0.0, omit=given)
    for name, load in zip(domain.names, loads, strict=True):
        if name in given:
            loads_from(given[name], load)
    if state is None and (case.initial.random or case.initial.array is not None):
        from parales.initial.sampled import add_loads

        add_loads(case, domain, loads, project, new_solver)
    return loads
