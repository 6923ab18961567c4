"""The adaptive step of the implicit scheme, which accuracy sets rather than stability."""

from functools import cached_property
from math import inf, sqrt

from parales.arrays import Array
from parales.assembled.cost import FEWEST_STEPS
from parales.assembled.equations import AssembledEquations
from parales.forms import Measure, Measures, total
from parales.stepping.control import accurate_step, resolving_step
from parales.terms.term import Rates


class StepSize:
    """`time.cfl` elements crossed in a step, by the velocity and by what it gains in that step."""

    def __init__(self, equations: AssembledEquations) -> None:
        self._equations = equations
        crossed = Measure(lambda p: total(p.crossings(p.u)), rule="centre", maximum=True)
        self._gained = Measures(equations.domain, [("", crossed)])

    def limit(self, rates: Rates, pace: float, acceleration: Array) -> float:
        """Collective."""
        settings, views = self._equations.case.time, self._equations.layout.views
        cfl_rate = rates.convection + sqrt(self._gained(views(acceleration))[""])
        step = resolving_step(settings.cfl / cfl_rate if cfl_rate else inf, rates.frequency, 2)
        longest = settings.end / FEWEST_STEPS if settings.max_step == "auto" else settings.max_step
        return min(step, accurate_step(pace, 2, settings.cfl), longest)

    @cached_property
    def diffusion(self) -> float:
        """About the fastest rate of diffusion, with Nitsche's penalty. Collective."""
        case, domain = self._equations.case, self._equations.domain
        thinnest = Measure(lambda p: total(p.widths**-2), rule="centre", maximum=True)
        largest = max([case.viscosity, *(s.diffusivity for s in case.scalars.values())])
        size = Measures(domain, [("", thinnest)])(())[""]
        return float(15 * (case.degree + 1) ** 2 * largest * size)
