"""The recorded passes of one stage: tendency = M⁻¹ R(state), then an update and its projection."""

from collections.abc import Mapping, Sequence
from copy import copy

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker import Factor, LerayProjection, MassSolve, PaddedLayout, Routine, Sweep
from parales.matrix_free.residual import Residual

#: New values of registers, as weighted sums of their old values and of "tendency".
#: The first register is then projected.
Mix = Mapping[str, Mapping[str, float]]


class Registers(dict[str, Array]):
    """Stacks by name, made when first used."""

    def __init__(self, layout: PaddedLayout, blocks: int) -> None:
        self._layout, self._blocks = layout, blocks

    def __missing__(self, name: str) -> Array:
        return self.setdefault(name, self._layout.stack(self._blocks))


class Stage:
    """Each routine is recorded when it is first asked for."""

    def __init__(
        self,
        layout: PaddedLayout,
        registers: Registers,
        residual: Residual,
        projection: LerayProjection,
        factors: Sequence[Sequence[Factor]],
    ) -> None:
        self._layout, self._registers = layout, registers
        self._residual, self._projection = residual, projection
        self.factors = factors
        self._carried: Array | None = None
        self._mass = MassSolve(layout, factors)
        self._evaluations: dict[tuple[bool, float], Routine] = {}
        self._updates: dict[object, tuple[Program, Routine]] = {}

    def with_factors(
        self, factors: Sequence[Sequence[Factor]], axes: Sequence[int], carried: Array
    ) -> "Stage":
        """A stage whose factors differ along `axes`, and that adds the loads in `carried`."""
        other = copy(self)
        other.factors, other._carried, other._evaluations = factors, carried, {}
        other._mass = self._mass.with_factors(factors, axes)
        if any(axis + self._layout.shift == 0 for axis in axes):  # an update solves along no other
            other._updates = {}
        return other

    def evaluation(self, measure: bool = False, weight: float = 1.0) -> Routine:
        """Finds the tendency of the state, all but for a last substitution that `update` makes."""
        if (measure, weight) not in self._evaluations:
            routine = self._evaluations[measure, weight] = Routine(self._layout)
            finished = self._residual.record(routine, self._carried, measure, weight)
            self._mass.eliminate(routine, self._residual.values, finished)
        return self._evaluations[measure, weight]

    def solution(self) -> Routine:
        """As `evaluation`, for integrals that are in the residual's place already."""
        routine = Routine(self._layout)
        self._mass.eliminate(routine, self._residual.values)
        return routine

    def update(self, mix: Mix, project: bool = True) -> Routine:
        """Makes the sums, and begins any projection. The tendency is left unchanged."""
        targets = tuple(mix)
        sources = tuple(dict.fromkeys(name for terms in mix.values() for name in terms))
        if (key := (targets, sources, project)) not in self._updates:
            self._updates[key] = self._record_update(*key)
        program, routine = self._updates[key]
        program.weights[:] = [terms.get(name, 0.0) for name in sources for terms in mix.values()]
        return routine

    def _record_update(
        self, targets: tuple[str, ...], sources: tuple[str, ...], project: bool
    ) -> tuple[Program, Routine]:
        names, residual = [*targets, *sources], self._residual.values
        rows = [(operand, 0) for operand in range(len(names))]
        weights = [0.0] * (len(targets) * len(sources))
        program = Program(
            [(rows[: len(targets)], rows[len(targets) :], weights)], self._layout.dtype
        )
        routine = Routine(self._layout)

        def mix(plane: int) -> None:
            for block in range(len(residual)):
                planes = {n: self._registers[n][block, plane] for n in names if n != "tendency"}
                if "tendency" in sources:
                    planes["tendency"] = self._mass.substitute(routine, residual, plane, block)
                operands = (planes[name].reshape(1, -1) for name in names)
                routine.tape("update").combine(program, *operands)

        mixed = Sweep(self._layout.order[::-1], mix)
        if project:
            self._projection.begin(routine, self._registers[targets[0]], mixed)
        mixed.finish()
        return program, routine
