"""Which steps are sampled, and what each sample counts for."""

from math import prod

import xxhash

from parales.case import Case

_EVERY = 10
#: Where the interval is "auto", budgets take one of so many samples, as they cost more.
_BUDGET_EVERY = 3
#: A mesh of up to so many elements has every one of its first so many steps sampled.
_SMALL_MESH, _DENSE_STEPS = 4096, 1000


def _is_drawn(index: int, among: int) -> bool:
    """True for one pseudo-random index in each run of `among` consecutive ones."""
    run, place = divmod(index, among)
    return place == xxhash.xxh3_64_intdigest(run.to_bytes(8, "little"), seed=among) % among


class StratifiedSampling:
    """Draws one step at random from each run of so many, so that no period can lock onto it.

    A sample stands for that many steps of its own length. The weights are then right on average
    however the steps vary. The draw depends on the step's number alone, so a restart keeps it.
    """

    def __init__(self, case: Case) -> None:
        assert case.statistics is not None
        self._dense, self._every, self._budget_every = 0, case.statistics.every, 1
        if self._every == "auto":
            self._dense = _DENSE_STEPS if prod(case.elements) <= _SMALL_MESH else 1
            self._every, self._budget_every = _EVERY, _BUDGET_EVERY

    def steps_covered(self, index: int, *, budgets: bool = False) -> int:
        """How many steps a sample stands for, or 0 for none. `index` counts from the start."""
        if index < self._dense:
            return 1
        index, every = index - self._dense, int(self._every)
        thinning = self._budget_every if budgets else 1
        return every * thinning * (_is_drawn(index, every) and _is_drawn(index // every, thinning))
