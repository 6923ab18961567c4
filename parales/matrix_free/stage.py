"""The recorded passes of one stage: tendency = M⁻¹ R(state), and then an update."""

from collections.abc import Mapping, Sequence
from copy import copy

from parales._kernels.vector import Mix
from parales.arrays import Array
from parales.kronecker import Factor, MassSolve, PaddedLayout, Routine
from parales.matrix_free.residual import Residual

#: New values of registers, as weighted sums of their old values and of "tendency".
#: The first register is then projected. The sums are made last to first, in place.
Sums = Mapping[str, Mapping[str, float]]
_TENDENCY = "tendency"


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
        factors: Sequence[Sequence[Factor]],
    ) -> None:
        self._layout, self._registers = layout, registers
        self._residual = residual
        self.factors = factors
        self._carried: Array | None = None
        self._mass = MassSolve(layout, factors)
        self._evaluations: dict[tuple[bool, float], Routine] = {}
        self._updates: dict[object, tuple[Mix, Routine]] = {}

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
        """Finds the tendency of the state, all but for a last solve that `update` makes."""
        if (measure, weight) not in self._evaluations:
            routine = self._evaluations[measure, weight] = Routine(self._layout)
            finished = self._residual.record(routine, self._carried, measure, weight)
            self._mass.begin(routine, self._residual.values, finished)
        return self._evaluations[measure, weight]

    def solution(self) -> Routine:
        """As `evaluation`, for integrals that are in the residual's place already."""
        routine = Routine(self._layout)
        self._mass.begin(routine, self._residual.values)
        return routine

    def update(self, sums: Sums) -> Routine:
        """Makes the sums. The tendency is left unchanged."""
        if (key := tuple((name, *terms) for name, terms in sums.items())) not in self._updates:
            self._updates[key] = self._record_update(key[::-1])
        mix, routine = self._updates[key]
        weights = []
        for terms in reversed([*sums.values()]):
            weights.append(terms.get(_TENDENCY, 0.0))
            weights += (weight for name, weight in terms.items() if name != _TENDENCY)
        mix.weights[:] = weights
        return routine

    def _record_update(self, sums: Sequence[Sequence[str]]) -> tuple[Mix, Routine]:
        for turn, (target, *_) in enumerate(sums):
            assert not any(target in sources for _, *sources in sums[turn + 1 :])
        layout, routine = self._layout, Routine(self._layout)
        stacks = [[self._registers[name] for name in names if name != _TENDENCY] for names in sums]
        mix = Mix(origin := stacks[0][0], stacks, layout, layout.planes)
        self._mass.finish(routine, self._residual.values, origin, mix)
        return mix, routine
