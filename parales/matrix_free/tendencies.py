"""The tendency of each group of terms, with this route's banded mass solve."""

from collections.abc import Callable

from parales.forms import Blocks
from parales.kronecker import MassSolve, Routine
from parales.matrix_free.system import SemiDiscreteSystem
from parales.space import Field
from parales.terms.tendencies import TermTendencies


def term_tendencies(system: SemiDiscreteSystem) -> TermTendencies:
    layout, count = system.layout, len(system.unknowns)
    loads, solved = layout.stack(count), layout.stack(count)
    factors = [[factor._replace(fixed=()) for factor in own] for own in system.explicit.factors]
    mass, routine = MassSolve(layout, factors), Routine(layout)
    mass.begin(routine, loads)
    mass.finish(routine, loads, solved)

    def mass_inverse(fill: Callable[[Blocks], None]) -> list[Field]:
        loads[...] = 0
        fill(layout.blocks(loads))
        routine()
        return system.equation.domain.fields(layout.blocks(solved).copy())

    return TermTendencies(system.equation, system.blocks, mass_inverse)
