"""Diffusion across thin elements, taken out of the step limit.

With A the diffusion along the stiff axes, each stage solves

    (M + τA) u̇ = R(u) + τA u̇_last - Bᵀφ_last

where the last two terms are the previous step's means. No mode then decays faster than 1/τ, and
the error, τA (u̇ - u̇_last), is of second order. M + τA does not commute with the projection,
which is why the old pressure is carried, and only its change is projected out.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from math import log
from typing import NamedTuple

from parales.kronecker import Factor, Product, Routine, WeightedSum
from parales.matrix_free.diffusion import global_stiffness, masses, stiffness
from parales.matrix_free.stage import Stage
from parales.matrix_free.system import SemiDiscreteSystem
from parales.space import Field
from parales.sparse import Sparse
from parales.stepping.solver import State

_POTENTIAL = "potential_rate"
_STAGES_KEPT = 10


class Ratios(NamedTuple):
    """Δt/τ for a new τ, and the range in which τ is kept, since a new one takes new factors."""

    least: float
    first: float
    most: float
    #: If it is given, τ is a power of this, so that the same factors serve again.
    ladder: float | None = None

    def tau(self, step: float, present: float) -> float:
        if self.least * present <= step <= self.most * present:
            return present
        tau = step / self.first
        return float(self.ladder ** round(log(tau, self.ladder))) if self.ladder else tau


class ImplicitDiffusion:
    """Gives `system` its stage, and keeps what one step hands to the next. τ = 0 is explicit."""

    def __init__(self, system: SemiDiscreteSystem, axes: Sequence[int]) -> None:
        self._system, self.axes = system, axes
        self._gradient = 0.0  # the force that holds the bulk velocity
        self._potential = system.layout.stack(1)
        self._carry = Routine(system.layout)
        self._recorded = lru_cache(_STAGES_KEPT)(self._record)

    @property
    def tau(self) -> float:
        return self._system.tau

    def memory(self) -> tuple[dict[str, Field], dict[str, float]]:
        if not self.tau:
            return {}, {}
        system = self._system
        names = (f"{unknown.name}_last_rate" for unknown in system.unknowns)
        fields = dict(zip(names, system.fields_of("last rate"), strict=True))
        fields[_POTENTIAL] = system.space.scalar(system.layout.blocks(self._potential)[0])
        return fields, {"implicit_time": self.tau, "implicit_gradient": self._gradient}

    def restore(self, state: State | None) -> None:
        numbers: Mapping[str, float] = state.numbers if state and self.axes else {}
        self._factorise(numbers.get("implicit_time", 0.0))
        if state and self.tau:
            for name, field in self.memory()[0].items():
                field.coefficients[...] = state.fields[name].coefficients
            self._gradient = numbers["implicit_gradient"]
            self._load()

    def switch_on(self, time: float, smooth: bool) -> None:
        """Before a first implicit step. Unless `smooth`, the present rate may be a transient."""
        system, registers = self._system, self._system.registers
        system.rate(time)
        self._potential[...] = system.projection.potential
        self._gradient = system.bulk_shift
        registers["last rate"][...] = registers["rate"] if smooth else 0

    def begin_step(self, step: float, ratios: Ratios | None) -> None:
        """With no `ratios`, the step is explicit."""
        if ratios is None:
            self._factorise(0.0)
        elif (tau := ratios.tau(step, self.tau)) != self.tau:
            self._factorise(tau)
            self._load()

    def absorb(self, weight: float) -> None:
        """Add what the last update's projection took out, times `weight`, to what is carried."""
        if self.tau:
            self._add_potential(1.0, weight)
            self._gradient += weight * self._system.bulk_shift

    def end_step(self, step: float) -> None:
        if self.tau:
            self._find_rate(1 / step, -1 / step)
            self._load()

    def _load(self) -> None:
        self._carry()
        if self._system.equation.bulk:
            self._add_gradient(1.0, self._gradient)
        self._system.invalidate()

    @cached_property
    def _add_potential(self) -> WeightedSum:
        operands = self._potential, self._potential, self._system.projection.potential
        return WeightedSum(self._system.layout, [operands])

    @cached_property
    def _find_rate(self) -> WeightedSum:
        operands = [self._system.registers[name] for name in ("last rate", "state", "base")]
        return WeightedSum(self._system.layout, [operands])

    @cached_property
    def _add_gradient(self) -> WeightedSum:
        carried = self._system.registers["carried"][0]
        return WeightedSum(self._system.layout, [(carried, carried, self._system.uniform.load())])

    def _factorise(self, tau: float) -> None:
        system = self._system
        system.stage, system.tau = system.explicit, tau
        if tau:
            system.stage, self._carry = self._recorded(tau)

    def _record(self, tau: float) -> tuple[Stage, Routine]:
        system = self._system
        factors = [list(own) for own in system.explicit.factors]
        for own, diffusions in zip(factors, self._diffusions, strict=True):
            for axis, (whole, _) in diffusions.items():
                own[axis] = Factor(own[axis].matrix + tau * whole, *own[axis][1:])
        stage = system.explicit.with_factors(factors, self.axes, system.registers["carried"])
        return stage, self._record_carry(tau)

    @cached_property
    def _diffusions(self) -> list[dict[int, tuple[Sparse, Sparse]]]:
        """A along each stiff axis, for each unknown: over the whole axis, and over this rank's."""
        space = self._system.space
        return [
            {
                axis: (
                    unknown.diffusivity * global_stiffness(unknown, axis, space.axes[axis]),
                    unknown.diffusivity * stiffness(unknown, axis, space.segments[axis]),
                )
                for axis in self.axes
            }
            for unknown in self._system.unknowns
        ]

    @cached_property
    def _gradients(self) -> list[Product]:
        """-Bᵀ, for each component of the velocity."""
        layout, found = self._system.layout, []
        for axis, along in enumerate(layout.space.segments):
            matrices = masses(layout, self._system.unknowns[axis])
            matrices[axis] = -along.sparse_derivative.T @ along.sparse_products(0, 0)
            found.append(Product(layout, matrices, "viscous"))
        return found

    def _record_carry(self, tau: float) -> Routine:
        system, layout = self._system, self._system.layout
        routine = Routine(layout)
        for index, (unknown, diffusions) in enumerate(
            zip(system.unknowns, self._diffusions, strict=True)
        ):
            products = [(product, self._potential[0]) for product in self._gradients[index:][:1]]
            factored = masses(layout, unknown)
            for axis, (_, own) in diffusions.items():  # the factored matrix less M, telescoped
                extra = Product(
                    layout, [*factored[:axis], tau * own, *factored[axis + 1 :]], "viscous"
                )
                products.append((extra, system.registers["last rate"][index]))
                factored[axis] = factored[axis] + tau * own
            for plane in range(layout.planes):
                for count, (product, source) in enumerate(products):
                    product.record(
                        routine, system.registers["carried"][index], source, plane, count > 0
                    )
        return routine
