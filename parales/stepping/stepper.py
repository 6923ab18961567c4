"""Choosing and checking each step, so that it is accurate as well as stable.

An error estimate on the whole solution would throttle an LES, whose shortest waves are never
accurate in time. Instead a step resolves the *pace*: the fastest rate at which the data, or the
terms that drive the flow, change it. A sudden start or a switch excites every mode of diffusion,
so it raises the pace to their fastest rate. The pace then relaxes as 1/t, as those modes die.
"""

from collections.abc import Callable, Mapping
from math import inf, sqrt

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.errors import SolverError
from parales.stepping.control import (
    RADIANS_OF_PACE,
    accurate_step,
    next_adaptive_time,
    next_fixed_time,
)
from parales.stepping.schedule import same_time
from parales.stepping.solver import MarchingSolver
from parales.stepping.sources import SourceCheck, nonlinear_sources
from parales.stepping.start import copy_of, starts_suddenly

_PACE = "pace"  # its name in a checkpoint
_TOO_LONG = 1.5  # times the step that the state at its end allows
_MOST_RETAKES, _MOST_FAILURES = 12, 3
_COARSEST = {2: 0.2, 4: 0.5}  # by order: half the radians of data at which a fixed step warns
_FIRST_STEPS = 10  # within which buoyancy or an eddy viscosity may set in
# For nonlinear sources: the shortest step as a share of the run, and the excess that warns.
_SHORTEST, _GROSS = 1e-7, 10.0
_GENTLE = 0.05  # a slope times the step, below which plain sources need no check
_STEEPEST = 250.0  # over the time: the most pace that their slopes alone may ask for


class Stepper:
    """Takes the steps of a started solver. `check` raises if a step is too short to go on with."""

    def __init__(
        self,
        case: CaseView,
        solver: MarchingSolver,
        warn: Callable[[str, str], None],
        check: Callable[[float], object],
    ) -> None:
        self._time, self._solver, self._warn, self._check = case.time, solver, warn, check
        self._timeline, equation = None, solver.equation
        if equation.depends_on_time and case.time.end:
            from parales.stepping.timeline import Timeline

            self._timeline = Timeline(case, equation.domain.geometry, equation.formulas())
        self._sources = SourceCheck(case, solver) if nonlinear_sources(case) else None
        if self._timeline or not solver.step:
            solver.step_memory.setdefault(_PACE, 0.0)

    @property
    def _pace(self) -> float:
        return self._solver.step_memory[_PACE]

    @_pace.setter
    def _pace(self, pace: float) -> None:
        self._solver.step_memory[_PACE] = pace

    def step(self, target: float) -> None:
        """One step, which ends at `target` or before. Collective."""
        solver, adaptive = self._solver, self._time.step == "auto"
        if _PACE not in solver.step_memory:  # a checkpoint of release 1 carries on by its rule
            return solver.advance(self._next_time(self._limit(0.0), target))
        switched = self._cross_any_switch()
        if adaptive or solver.is_partly_implicit:
            first = min(self._limit(self._pace_ahead()), target - solver.time)
            if switched or (not solver.step and starts_suddenly(solver, first)):
                self._pace = max(self._pace, solver.fastest_decay() / 2, 1 / first)
        (self._adaptive_step if adaptive else self._fixed_step)(target)

    def _limit(self, pace: float) -> float:
        if self._time.step != "auto":
            return float(self._time.step)
        self._solver.pace = pace
        limit = self._solver.stable_step()
        if not limit * pace > 1e-3:  # it is the flow that sets the step, and it may be blowing up
            self._check(limit)
        return limit

    def _pace_ahead(self) -> float:
        rates, time = self._solver.rates(), self._solver.time
        pace = max(self._pace, rates.pace, rates.frequency)
        return self._timeline.pace(time, RADIANS_OF_PACE[4], pace) if self._timeline else pace

    def _next_time(self, limit: float, target: float) -> float:
        time = self._solver.time
        if self._timeline:
            ahead = self._timeline.switches(time, min(time + 4 * limit, target))
            times = (s.time for s in ahead if not same_time(s.time, time))
            switch = next(times, target)
            target = target if same_time(switch, target) else switch
        rule = next_adaptive_time if self._time.step == "auto" else next_fixed_time
        return rule(time, limit, target)

    def _sides(self, time: float) -> tuple[float, float] | None:
        """If data switch at this time, the instants just before and just after."""
        near = 2e-12 * time
        found = self._timeline and self._timeline.switches(time - near - 1e-300, time + near)
        return (min(s.before for s in found), max(s.after for s in found)) if found else None

    def _cross_any_switch(self) -> bool:
        if sides := self._sides(self._solver.time):
            self._solver.restart(max(sides[1], self._solver.time))
        return bool(sides)

    def _advance(self, time: float) -> None:
        """A step that ends on a switch, and its row of the history, have the data from before."""
        solver, sides = self._solver, self._sides(time)
        solver.advance(sides[0] if sides and sides[0] > solver.time else time)
        solver.rates()
        solver.time = time

    def _adaptive_step(self, target: float) -> None:
        solver, start, pace = self._solver, self._solver.time, self._pace_ahead()
        before, limit, failures = solver.rates(), self._limit(pace), 0
        # A flow that its own speed limits changes its rates slowly, so it is spared the copy.
        steady = before.convection > max(
            0.5 * self._time.cfl / limit, sqrt(2 * before.acceleration)
        )
        slopes = before.frequency + before.damping - before.model_damping
        gentle = steady and solver.step >= _FIRST_STEPS and slopes * limit < _GENTLE
        sources = None if self._sources and self._sources.are_plain and gentle else self._sources
        doubtful = sources or solver.step < _FIRST_STEPS
        spared = steady and pace * limit < 0.05 and not doubtful
        saved = None if spared else copy_of(solver.state())
        old = sources.sample() if sources else {}
        for retakes_left in reversed(range(_MOST_RETAKES)):
            end = self._next_time(limit, target)
            step, solver.pace, allowed = end - start, pace, 0.0
            order = solver.order if sources else 0
            try:
                self._advance(end)
            except SolverError:
                failures += 1
                if saved is None or failures == _MOST_FAILURES or not retakes_left:
                    raise
            else:
                after = solver.rates()
                # A rate of decay that changes is a transient, although a constant one is not.
                first, last = (rates.damping - rates.model_damping for rates in (before, after))
                shift = sqrt(abs(last - first) / step) / 2
                if self._sources:  # whose slope may grow without bound, as a root's does
                    shift = min(shift, _STEEPEST / end)
                self._pace = max(pace / (1 + pace * step), shift)
                if saved is None or not retakes_left:
                    return
                if np.isfinite(after).all():
                    solver.pace = max(shift, after.pace, after.frequency)
                    allowed = solver.stable_step()
                resolved = self._resolving_sources(old, step, order) if allowed and sources else inf
                if resolved < inf:  # the next steps grow from it only slowly
                    self._pace = max(self._pace, self._pace_of(resolved, order))
                if step <= min(_TOO_LONG * allowed, _TOO_LONG * resolved):
                    return
                if resolved < allowed:
                    allowed = resolved
                    pace = max(pace, self._pace_of(min(resolved, step / 2), order))
            assert saved is not None
            solver.start(saved)
            limit = min(max(allowed, step / 5), step / 2)

    def _pace_of(self, step: float, order: int) -> float:
        return accurate_step(1.0, order, self._time.cfl) / step

    def _resolving_sources(self, old: Mapping[str, Array], step: float, order: int) -> float:
        """The step that the nonlinear sources ask for, if it is not much longer than the last."""
        excess = self._sources.excess(old, step, order)[0] if self._sources else 0.0
        if not excess > 0.1:
            return inf
        return max(step * 0.67 / sqrt(excess), step / 5, _SHORTEST * self._time.end)

    def _fixed_step(self, target: float) -> None:
        """Implicit diffusion follows a sudden change only in shorter steps, which are not shown."""
        solver, count = self._solver, self._solver.step
        end = self._next_time(self._time.step, target)
        self._warn_if_unresolved(end - solver.time)
        began, old = solver.time, self._sources.sample() if self._sources else {}
        while (start := solver.time) < end:
            limit = RADIANS_OF_PACE[2] / self._pace if self._pace else inf
            self._advance(next_adaptive_time(start, limit, end))
            self._pace /= 1 + self._pace * (solver.time - start)
        solver.step = count + 1
        if self._sources:
            excess, text = self._sources.excess(old, end - began, solver.order)
            if excess > _GROSS:
                self._warn(
                    f"time.step = {self._time.step:g} does not resolve the formula {text:.80}, "
                    f"which changes abruptly with the flow near t = {began:.4g}. Set time.step to "
                    '"auto", or lower it.',
                    "time step",
                )

    def _warn_if_unresolved(self, step: float) -> None:
        solver, radians = self._solver, _COARSEST[self._solver.order]
        pace, cause = solver.rates().frequency, "the forces and sources that depend on the flow"
        if found := self._timeline and self._timeline.fastest(solver.time, step, radians):
            pace, cause = found[0], f"the formula {found[1]:.80}"
        if pace * step > 2 * radians:
            self._warn(
                f"time.step = {self._time.step:g} does not resolve {cause}: near t = "
                f'{solver.time:.4g}, the time scale is {1 / pace:.2g}. Set time.step to "auto", '
                f"or to {RADIANS_OF_PACE[solver.order] / pace:.2g} or less.",
                "time step",
            )
