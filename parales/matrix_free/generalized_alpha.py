"""The generalized-α scheme, solved as a fixed point of the projected stage."""

from math import isfinite

import numpy as np

from parales.errors import SolverError
from parales.matrix_free.anderson import Anderson
from parales.matrix_free.stability import DiffusiveRates
from parales.matrix_free.system import SemiDiscreteSystem
from parales.space import Field
from parales.stepping.control import accurate_step, resolving_step
from parales.stepping.generalized_alpha import weights
from parales.stepping.solver import State
from parales.terms.diagnostics import Diagnosis
from parales.terms.term import Rates

# About the paper's Δx/4. Longer steps take more iterations than they save.
_SHARE_OF_RK4_STEP = 0.25


class GeneralizedAlpha:
    model_weight = 1.0

    def __init__(self, system: SemiDiscreteSystem, diffusion: DiffusiveRates) -> None:
        self._system, self._diffusion, self._settings = system, diffusion, system.case.solver
        self._weights = weights(system.case.time.rho_infinity)
        self._anderson = Anderson(system)

    def start(self, time: float, state: State | None) -> None:
        rates = self.memory()[0]
        if state and all(name in state.fields for name in rates):
            for name, field in rates.items():
                field.coefficients[...] = state.fields[name].coefficients
        else:
            self._system.rate(time)
            self._system.registers["last rate"][...] = self._system.registers["rate"]

    def memory(self) -> tuple[dict[str, Field], dict[str, float]]:
        names = (f"{unknown.name}_rate" for unknown in self._system.unknowns)
        return dict(zip(names, self._system.fields_of("last rate"), strict=True)), {}

    def order(self, rates: Rates) -> int:
        return 2

    def limit(self, diagnosis: Diagnosis) -> float:
        rates, cfl = diagnosis.rates, self._system.case.time.cfl
        rk4 = self._system.stability.step(rates.cfl, self._diffusion.total() + rates.damping)
        stable = resolving_step(cfl * (_SHARE_OF_RK4_STEP * rk4), rates.frequency, 2)
        return min(stable, accurate_step(rates.pace, 2, cfl))

    def advance(self, start: float, end: float, rates: Rates) -> None:
        """Solve x = u + α_f Δt ((1 - γ/α_m) u̇ + γ/α_m F(x)) for x = u(n + α_f)."""
        system, anderson, step = self._system, self._anderson, end - start
        alpha_m, alpha_f, gamma = self._weights
        state, base, rate = system.state, system.registers["base"], system.registers["last rate"]
        prescribed = system.prescribed(start).towards(system.prescribed(end), alpha_f)
        share = alpha_f * step * gamma / alpha_m
        image = {"base": 1, "last rate": alpha_f * step - share, "tendency": share}
        mix = {"state": image, "previous": {"state": 1.0}}

        base[...] = state
        system.evaluate(start)
        system.update(mix, prescribed)
        anderson.restart()
        round_off = 16 * float(np.finfo(state.dtype).eps) * anderson.distance(0.0)
        tolerance = max(self._settings.tolerance * anderson.distance(base), round_off)
        for _ in range(self._settings.max_iterations):
            system.evaluate(start + alpha_f * step)
            system.update(mix, prescribed)
            change = anderson.remember(system.registers["previous"])
            if change <= tolerance or not isfinite(change):  # the time loop reports a blow-up
                break
            anderson.extrapolate()
        else:
            raise SolverError(
                f"Generalized-α did not converge in {self._settings.max_iterations} iterations at "
                f"t = {start:g}: the last changed the state by {change / tolerance:.2g} times the "
                "tolerance. Use a shorter time.step, or solver.backend=petsc for long steps."
            )

        state -= base
        state *= 1 / alpha_f  # u(n + 1) - u(n), for the moment
        rate *= 1 - 1 / gamma
        rate += np.multiply(state, 1 / (gamma * step), out=system.registers["previous"])
        state += base
