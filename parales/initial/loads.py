"""The integrals (u₀, v) from which a run on a box is started."""

from collections.abc import Callable, Sequence

from parales.case import Case
from parales.space import Field, Quadrature, Space
from parales.space.transfer import loads_from
from parales.splines import points_per_element
from parales.stepping.solver import VELOCITY_NAMES, State

Project = Callable[[Sequence[Field]], tuple[Field, ...]]


def starting_loads(
    case: Case, space: Space, loads: Sequence[Field], project: Project, state: State | None
) -> None:
    """Add this rank's integrals for the velocity, then for each scalar. Collective.

    A field of `state`, on whatever mesh, takes the place of the case's own.
    """
    formulas = dict(zip(VELOCITY_NAMES, case.initial.velocity, strict=False))
    formulas |= {name: scalar.initial for name, scalar in case.scalars.items()}
    rule = Quadrature(space, points_per_element(space.degree, "exact"))
    for (name, formula), load in zip(formulas.items(), loads, strict=True):
        if state and name in state.fields:
            loads_from(state.fields[name], load)
        elif not formula.is_zero:
            rule.add_loads([formula], [load], state.time if state else 0.0)
    if state is None and (case.initial.random or case.initial.array is not None):
        from parales.initial.sampled import add_loads

        add_loads(case, space, loads, project)
