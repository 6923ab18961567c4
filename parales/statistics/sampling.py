"""Which steps are sampled, and what each sample counts for."""

from math import prod

import xxhash

from parales.case import Case

_EVERY = 10
#: Where the interval is "auto", budgets take one of so many samples, as they cost more.
_BUDGET_EVERY = 4
#: A small mesh has every one of its first so many steps sampled, as its run may be short.
_DENSE_STEPS = 1000
#: The elements of such a mesh. If the case's data oscillate, a few samples would miss far more.
_SMALL_MESH, _SMALL_DRIVEN_MESH = 512, 16_384


def _is_drawn(index: int, among: int) -> bool:
    """True for one pseudo-random index in each run of `among` consecutive ones."""
    run, place = divmod(index, among)
    return place == xxhash.xxh3_64_intdigest(run.to_bytes(8, "little"), seed=among) % among


def _is_driven_in_time(case: Case) -> bool:
    formulas = [*case.force, *(part for face in case.boundary.values() for part in face.velocity)]
    for scalar in case.scalars.values():
        formulas += [scalar.source, *(face.formula for face in scalar.boundary.values())]
    return any("t" in formula.variables for formula in formulas)


class StratifiedSampling:
    """Draws one step at random from each run of so many, so that no period can lock onto it.

    A sample stands for that many steps of its own length. The weights are then right on average
    however the steps vary. The draw depends on the step's number alone, so a restart keeps it.
    """

    def __init__(self, case: Case) -> None:
        assert case.statistics is not None
        self._dense, self._every, self._budget_every = 0, case.statistics.every, 1
        if self._every == "auto":
            small = _SMALL_DRIVEN_MESH if _is_driven_in_time(case) else _SMALL_MESH
            self._dense = _DENSE_STEPS if prod(case.elements) <= small else 1
            self._every, self._budget_every = _EVERY, _BUDGET_EVERY

    def steps_covered(self, index: int, *, budgets: bool = False) -> int:
        """How many steps a sample stands for, or 0 for none. `index` counts from the start."""
        if index < self._dense:
            return 1
        index, every = index - self._dense, int(self._every)
        thinning = self._budget_every if budgets else 1
        return every * thinning * (_is_drawn(index, every) and _is_drawn(index // every, thinning))
