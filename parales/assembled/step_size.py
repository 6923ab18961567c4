"""The adaptive step of the implicit scheme, which accuracy sets rather than stability."""

from math import inf, sqrt

from parales.arrays import Array
from parales.assembled.cost import FEWEST_STEPS
from parales.assembled.equations import AssembledEquations
from parales.forms import Measure, Measures, total
from parales.stepping.control import resolving_step
from parales.terms.term import Rates


class StepSize:
    """`time.cfl` elements crossed in a step, by the velocity and by what it gains in that step."""

    def __init__(self, equations: AssembledEquations) -> None:
        self._equations = equations
        crossed = Measure(lambda p: total(p.crossings(p.u)), rule="centre", maximum=True)
        self._gained = Measures(equations.domain, [("", crossed)])

    def limit(self, rates: Rates, acceleration: Array) -> float:
        """Collective."""
        settings, views = self._equations.case.time, self._equations.layout.views
        cfl_rate = rates.convection + sqrt(self._gained(views(acceleration))[""])
        step = resolving_step(settings.cfl / cfl_rate if cfl_rate else inf, rates.frequency, 2)
        longest = settings.end / FEWEST_STEPS if settings.max_step == "auto" else settings.max_step
        return min(step, longest)
