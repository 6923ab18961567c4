"""The explicit schemes: classical Runge-Kutta with every stage projected, or five stages.

Under `time.scheme = "auto"`, a weak turbulence model is evaluated once a step, in the first stage,
with the weight of all. That is of first order in the model's damping alone, and spares the other
stages nearly half of their work. Each step then takes the scheme that covers time more cheaply.
"""

from functools import lru_cache
from math import sqrt

from parales.case.boundary import OPEN, ends_of
from parales.matrix_free import five_stage
from parales.matrix_free.implicit import ImplicitDiffusion, Ratios
from parales.matrix_free.stability import Amplification, DiffusiveRates, OnceAStepLimit
from parales.matrix_free.system import SemiDiscreteSystem
from parales.space import Field
from parales.stepping.control import accurate_step, resolving_step
from parales.stepping.solver import State
from parales.terms.diagnostics import Diagnosis
from parales.terms.term import Rates
from parales.terms.wall_model import modelled_walls

# Diffusion becomes implicit where that allows this much longer a step, and stays so down to this.
_GAIN_TO_START, _GAIN_TO_STAY = 1.5, 1.15
_WIDEST_REACH = 3.0  # RK4's region of stability lies within this radius
_STIFF_AXIS = 4.0  # times its smooth rate
# Implicit stages carry the last step's pressure. What a force changes by meanwhile stirs the fluid
# at a wall, even if it is a gradient. This is the share of the r.m.s. speed that it may add.
_PRESSURE_LAG = 3e-4
# Near its stability limit, RK4 lets the stiff mode at a wall lag data of pace ω by (λΔt)³ (ωΔt)²,
# which the penalty magnifies in the wall's force. This is the most of that product's fifth root.
_WALL_LAG = 0.65
_GRADUAL = 2.5  # explicit steps: one no longer than this follows others that left no stiff mode
_LEAST_SHARE = 0.9  # of the step: a shorter one would cost what evaluating J once saves
_RK4_RATIOS = Ratios(least=0.7, first=1.6, most=2.2)
_RK4_WITH_MODEL_ONCE = Amplification((1, 1, 1 / 2, 1 / 6, 1 / 24), (1, 1, 1 / 2, 1 / 4))

_FIVE_STAGE_COST = 1.2  # in RK4 steps
_TURBULENT = 0.02  # the model's share of the dissipation, above which the mesh limits the accuracy
_FIVE_STAGE_RADIANS = 0.1  # of an oscillation in one step
_SWEPT = 0.3  # the mean flow's share of the CFL rate


def _limit_with_model_once(system: SemiDiscreteSystem) -> OnceAStepLimit | None:
    """None if the model is to be evaluated in every stage."""
    case = system.case
    if not (case.time.scheme == case.time.step == "auto" and system.equation.forms("model")):
        return None
    if case.continuity < case.degree - 1 or ends_of(case, *OPEN):  # the estimate does not hold
        return None
    limit = OnceAStepLimit(system.stability, _RK4_WITH_MODEL_ONCE)
    return limit if limit(1.0, 0.0) >= _LEAST_SHARE * system.stability.step(1.0, 0.0) else None


class RungeKutta:
    def __init__(self, system: SemiDiscreteSystem, diffusion: DiffusiveRates) -> None:
        self._system, self._time = system, system.case.time
        self._once = _limit_with_model_once(system)
        self.model_weight = five_stage.MODEL_WEIGHT if self._once else 1.0
        # What a body exerts is constant over a step, and so is a wall model's stress if found once.
        held = system.case.bodies or (self._once and modelled_walls(system.case))
        self._lags = bool(held) and system.equation.depends_on_time
        self._wall_decay = diffusion.total() if system.equation.weak else 0.0
        self._rk4_limit = lru_cache(2)(self._find_rk4_limit)
        self._rk4_length = lru_cache(4)(self._find_rk4_length)
        self._walled = bool(ends_of(system.case, "wall"))
        self._five_stage = None
        if self._once and system.case.degree == 1:
            self._five_stage = OnceAStepLimit(system.stability, five_stage.AMPLIFICATION)
        self._three_projections_up_to = five_stage.fastest_flow_with_three_projections(
            system, sum(diffusion.smooth_rates)
        )
        pairs = enumerate(zip(diffusion.rates, diffusion.smooth_rates, strict=True))
        least = 0.0 if self._time.implicit is True else _STIFF_AXIS
        stiff = [axis for axis, (rate, smooth) in pairs if rate > least * smooth]
        self._implicit = ImplicitDiffusion(system, stiff if self._time.implicit else [])
        self._diffusion_rate = {
            False: diffusion.total(),
            True: diffusion.total(self._implicit.axes),
        }
        self._longest_explicit = _WIDEST_REACH * self._time.cfl / (diffusion.total() or 1e-300)
        self._closed = not any(system.case.periodic) and not system.case.scalars

    def start(self, time: float, state: State | None) -> None:
        self._implicit.restore(state)

    def memory(self) -> tuple[dict[str, Field], dict[str, float]]:
        return self._implicit.memory()

    def _find_rk4_limit(self, rates: Rates, diffusion: float) -> float:
        limit = self._system.stability.step(rates.cfl, diffusion + rates.damping)
        return min(limit, self._once(rates.cfl, diffusion, rates.damping)) if self._once else limit

    def _five_stage_limit(self, rates: Rates, diffusion: float) -> float:
        assert self._five_stage is not None
        limit = self._five_stage(rates.cfl, diffusion, rates.damping)
        return min(limit, _FIVE_STAGE_RADIANS / rates.frequency) if rates.frequency else limit

    def _accurate(self, stable: float, rates: Rates, implicit: bool) -> float:
        """The step to take, given a stable one. Implicit diffusion lowers the order to 2."""
        cfl = self._time.cfl
        step = resolving_step(cfl * stable, rates.frequency, 4)
        if implicit and rates.jerk and self._time.implicit == "auto":
            step = min(step, cfl * sqrt(_PRESSURE_LAG / rates.jerk))
        if implicit and self._system.equation.traces_vary:  # the pressure at the inflow lags too
            step = min(step, accurate_step(2 * rates.pace, 2, cfl))
        if not implicit and rates.pace and self._wall_decay:
            stiffness = self._wall_decay**0.6 * rates.pace**0.4
            step = min(step, cfl * _WALL_LAG / stiffness)
        return min(step, accurate_step(rates.pace, 2 if implicit or self._lags else 4, cfl))

    def _find_rk4_length(self, rates: Rates, implicit: bool) -> float:
        stable = self._rk4_limit(rates._replace(pace=0.0), self._diffusion_rate[implicit])
        return self._accurate(stable, rates, implicit)

    def _implicit_pays(self, rates: Rates) -> bool:
        if not self._implicit.axes or self._time.implicit is True:
            return bool(self._implicit.axes)
        if self._time.step != "auto":  # the choice then never changes
            return self._time.step > self._system.stability.step(0.0, self._diffusion_rate[False])
        gain = _GAIN_TO_STAY if self._implicit.tau else _GAIN_TO_START
        needed = self._rk4_length(rates, True) / gain
        return needed > self._longest_explicit or needed > self._rk4_length(rates, False)

    def order(self, rates: Rates) -> int:
        return 2 if self._implicit_pays(rates) else 4

    def limit(self, diagnosis: Diagnosis) -> float:
        rates = diagnosis.rates
        implicit = self._implicit_pays(rates)
        limit = self._rk4_length(rates, implicit)
        if self._five_stage:
            stable = self._five_stage_limit(rates, self._diffusion_rate[implicit])
            longer = self._accurate(stable, rates, implicit)
            if longer > _FIVE_STAGE_COST * limit and self._five_stages_are_accurate(diagnosis):
                return longer
        return limit

    def _five_stages_are_accurate(self, diagnosis: Diagnosis) -> bool:
        """Their error shows where a resolved pattern crosses the mesh at nearly the top speed."""
        system, columns = self._system, diagnosis.columns
        if self._closed:
            return True
        if not columns["dissipation_model"] > _TURBULENT * columns["dissipation"]:
            return False
        if self._walled:
            return True
        frame, axes = system.equation.domain.frame, system.space.axes
        swept = sum(
            abs(system.fields[a].mean() - frame[a]) * axis.elements / axis.length
            for a, axis in enumerate(axes)
            if axis.periodic
        )
        return bool(swept < _SWEPT * diagnosis.rates.cfl)

    def _needs_implicit(self, step: float, rates: Rates) -> bool:
        """A step that an output cuts short does not set off a factorisation."""
        if not self._implicit_pays(rates):
            return False
        settled = self._implicit.tau or self._time.implicit is True or self._time.step != "auto"
        return bool(settled) or step > self._rk4_length(rates, False)

    def advance(self, start: float, end: float, rates: Rates) -> None:
        step, implicit = end - start, self._implicit
        is_implicit = self._needs_implicit(step, rates)
        if is_implicit and not implicit.tau:
            chosen = start and self._time.implicit == self._time.step == "auto"
            explicit = self._rk4_length(rates._replace(pace=0.0), False)
            implicit.switch_on(start, smooth=bool(chosen and step <= _GRADUAL * explicit))
        if self._five_stage and step > 1.001 * self._rk4_length(rates, is_implicit):
            implicit.begin_step(step, five_stage.IMPLICIT_RATIOS if is_implicit else None)
            project_all = is_implicit or rates.cfl > self._three_projections_up_to
            five_stage.five_stage_step(self._system, start, end, project_all, implicit.absorb)
        else:
            implicit.begin_step(step, _RK4_RATIOS if is_implicit else None)
            self._rk4_step(start, end)
        implicit.end_step(step)

    def _rk4_step(self, start: float, end: float) -> None:
        """u ← (-u + Y₂ + 2 Y₃ + Y₄)/3 + Δt/6 k₄, which needs one register beside u and the Ys."""
        system, step = self._system, end - start
        middle = start + step / 2
        weights = iter([self.model_weight, *[0.0 if self._once else 1.0] * 3])

        def stage(at: float, to: float, share_in_result: float, **mix: dict[str, float]) -> None:
            system.evaluate(at, next(weights))
            system.update(mix, system.prescribed(to))
            self._implicit.absorb(share_in_result / step)

        stage(start, middle, 1 / 3, state={"state": 1, "tendency": step / 2}, base={"state": 1})
        stage(
            middle,
            middle,
            2 / 3,
            state={"base": 1, "tendency": step / 2},
            sum={"state": 1, "base": -1},
        )
        stage(middle, end, 1 / 3, state={"base": 1, "tendency": step}, sum={"sum": 1, "state": 2})
        stage(end, end, 1, state={"sum": 1 / 3, "state": 1 / 3, "tendency": step / 6})
