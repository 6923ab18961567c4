"""The number of steps that a case will take, for `parales check`."""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np

from parales.arrays import Array
from parales.assembled.cost import FEWEST_STEPS
from parales.case import Case
from parales.case.boundary import OPEN, ends_of
from parales.errors import InputError
from parales.forecast.speeds import ExpectedFlow
from parales.matrix_free.five_stage import AMPLIFICATION
from parales.matrix_free.stability import (
    DiffusiveRates,
    OnceAStepLimit,
    StabilityEstimate,
    open_face_margin,
)
from parales.parallel.communicator import Communicator
from parales.space import Space, space_of
from parales.splines import Axis
from parales.stepping.control import RADIANS_OF_PACE, accurate_step, resolving_step
from parales.stepping.timeline import Timeline
from parales.terms.equation import Equation

_TIMES, _MOST_ELEMENTS = 12, 32
_IMPLICIT_GAIN = 1.3  # in the step, for which diffusion becomes implicit
_ALPHA_SHARE = 0.25  # of RK4's step

#: For each axis, what a unit speed adds to the CFL rate in each element; and the step for a CFL
#: rate and a pace of the data.
StepRule = tuple[list[Array], Callable[[float, float], float]]


def predicted_steps(case: Case) -> float:
    """The route's own rule for its step, applied to the flow that the case's data suggest."""
    time = case.time
    if time.scheme == "steady":
        return 1
    if time.step != "auto" or not time.end:
        return 0 if time.step == "auto" else time.end / time.step
    coarse, narrow = zip(*(stand_ins(case, axis) for axis in range(case.dimension)), strict=True)
    # The short axes could not hold a body, and one fixes the mesh.
    plain = case.replace({"bodies": None, "method.frame": "fixed"}) if case.bodies else case
    try:
        equation = Equation(plain, Space(coarse, Communicator()))
    except InputError:  # too coarse for the case, as for the balance of its inflows
        equation = Equation(plain, space_of(case, Communicator()))
    on_petsc = case.backend == "petsc"
    weights, step_for = _on_petsc(narrow) if on_petsc else _matrix_free(case, narrow, equation)
    flow = ExpectedFlow(case, coarse)
    longest, steps = inf if time.max_step == "auto" else time.max_step, 0.0
    if time.max_step == "auto" and on_petsc:
        longest = time.end / FEWEST_STEPS
    order = 2 if time.scheme == "generalized-alpha" else 4
    timeline = Timeline(case, equation.domain.geometry, equation.formulas())
    for instant in time.end * (np.arange(_TIMES) + 0.5) / _TIMES:
        speeds = flow.speeds(instant, equation.domain.frame)
        rate = float(np.max(sum(map(np.multiply, speeds, np.ix_(*weights)))))
        pace = timeline.pace(instant, RADIANS_OF_PACE[4])
        step = resolving_step(time.cfl * step_for(rate, pace), flow.frequency(instant), order)
        step = min(step, accurate_step(pace, 2 if case.bodies else order, time.cfl))
        steps += time.end / _TIMES / min(step, longest)
    return max(steps, 1)


def stand_ins(case: Case, axis: int) -> tuple[Axis, Axis]:
    """Two short axes for a long one: one spans the box, and one has the real elements' widths."""
    points, count = case.breakpoints(axis), min(case.elements[axis], _MOST_ELEMENTS)
    edges = np.linspace(0, case.elements[axis], count + 1).round().astype(int)
    elements = np.linspace(0, case.elements[axis] - 1, count).round().astype(int)
    coarse, narrow = (
        Axis(line, case.degree, case.continuity, case.periodic[axis])
        for line in (points[edges], np.cumsum([0, *np.diff(points)[elements]]))
    )
    return coarse, narrow


def _on_petsc(axes: Sequence[Axis]) -> StepRule:
    return [1 / axis.widths for axis in axes], lambda rate, _: 1 / rate if rate else inf


def _matrix_free(case: Case, axes: Sequence[Axis], equation: Equation) -> StepRule:
    stability, diffusion = StabilityEstimate(case), DiffusiveRates(axes, equation.unknowns)

    five_stages = OnceAStepLimit(stability, AMPLIFICATION) if _takes_five_stages(case) else None

    def step_for(rate: float, pace: float) -> float:
        rates = diffusion.total(), diffusion.total(range(case.dimension))
        explicit, relaxed = (stability.step(rate, own) for own in rates)
        if case.time.scheme == "generalized-alpha":
            return _ALPHA_SHARE * explicit
        relaxed = min(relaxed, accurate_step(pace, 2, 1.0))
        implicit = bool(case.time.implicit) and relaxed > _IMPLICIT_GAIN * explicit
        step = relaxed if implicit else explicit
        return max(step, five_stages(rate, rates[implicit])) if five_stages else step

    margin = open_face_margin(case, equation.depends_on_time)
    weights = [stability.cfl_weights(axis) for axis in axes]
    return weights, lambda rate, pace: margin * step_for(rate, pace)


def _takes_five_stages(case: Case) -> bool:
    """A case that asks for the fastest scheme is taken to be turbulent."""
    return case.time.scheme == "auto" and case.degree == 1 and not ends_of(case, *OPEN)
