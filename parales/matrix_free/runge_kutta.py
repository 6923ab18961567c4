"""The classical Runge-Kutta scheme, with every stage's velocity projected.

Under `time.scheme = "auto"`, weak stabilisation is evaluated once a step, in the first stage, with
the weight of all four. That is of first order in the model's damping alone, and spares three
stages a third of their work.
"""

from parales.case.boundary import OPEN, ends_of
from parales.matrix_free.implicit import ImplicitDiffusion
from parales.matrix_free.stability import DiffusiveRates
from parales.matrix_free.system import SemiDiscreteSystem
from parales.space import Field
from parales.stepping.solver import State
from parales.terms.term import Rates

# Diffusion becomes implicit where that allows this much longer a step, and stays so down to this.
_GAIN_TO_START, _GAIN_TO_STAY = 1.5, 1.15
_STIFF_AXIS = 4.0  # times its smooth rate
_LEAST_SHARE = 0.9  # of the step: a shorter one would cost what evaluating J once saves


def _model_once_a_step(system: SemiDiscreteSystem) -> bool:
    case = system.case
    if not (case.time.scheme == case.time.step == "auto" and case.method.delta):
        return False
    smooth = case.continuity == case.degree - 1 and not ends_of(
        case, *OPEN
    )  # as the estimate needs
    return smooth and system.stability.shares_if_once[0] >= _LEAST_SHARE


class RungeKutta:
    order = 4

    def __init__(self, system: SemiDiscreteSystem, diffusion: DiffusiveRates) -> None:
        self._system, self._diffusion, self._time = system, diffusion, system.case.time
        self.model_weights: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
        self._stable_step = system.stability.step
        if _model_once_a_step(system):
            self.model_weights, self._stable_step = (
                (6.0, 0.0, 0.0, 0.0),
                system.stability.step_if_once,
            )
        pairs = enumerate(zip(diffusion.rates, diffusion.smooth_rates, strict=True))
        least = 0.0 if self._time.implicit is True else _STIFF_AXIS
        stiff = [axis for axis, (rate, smooth) in pairs if rate > least * smooth]
        self._implicit = ImplicitDiffusion(system, stiff if self._time.implicit else [])

    def start(self, time: float, state: State | None) -> None:
        self._implicit.restore(state)

    def memory(self) -> tuple[dict[str, Field], dict[str, float]]:
        return self._implicit.memory()

    def _limits(self, rates: Rates) -> tuple[float, float]:
        """With diffusion explicit, and with it implicit if that is worth its cost."""
        explicit = self._stable_step(rates.cfl, self._diffusion.total() + rates.damping)
        if not self._implicit.axes:
            return explicit, explicit
        relaxed = self._stable_step(
            rates.cfl, self._diffusion.total(self._implicit.axes) + rates.damping
        )
        gain = _GAIN_TO_STAY if self._implicit.tau else _GAIN_TO_START
        worth_it = self._time.implicit is True or relaxed > gain * explicit
        return explicit, relaxed if worth_it else explicit

    def limit(self, rates: Rates) -> float:
        return self._limits(rates)[1]

    def _needs_implicit(self, step: float, rates: Rates) -> bool:
        if not self._implicit.axes or self._time.implicit is True:
            return bool(self._implicit.axes)
        if self._time.step != "auto":  # the choice then never changes
            return self._time.step > self._stable_step(0.0, self._diffusion.total())
        explicit, relaxed = self._limits(rates)
        return relaxed > explicit and (self._implicit.tau > 0 or step > self._time.cfl * explicit)

    def advance(self, start: float, end: float, rates: Rates) -> None:
        """u ← (-u + Y₂ + 2 Y₃ + Y₄)/3 + Δt/6 k₄, which needs one register beside u and the Ys."""
        system, implicit, step = self._system, self._implicit, end - start
        middle, model_weights = start + step / 2, iter(self.model_weights)

        def stage(at: float, to: float, share_in_result: float, **mix: dict[str, float]) -> None:
            system.evaluate(at, next(model_weights))
            system.update(mix, system.prescribed(to))
            implicit.absorb(share_in_result / step)

        implicit.begin_step(start, step, self._needs_implicit(step, rates))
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
        implicit.end_step(step)
