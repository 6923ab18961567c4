"""Which steps are sampled, and what each sample counts for."""

from math import prod

import xxhash

from parales.case import Case

#: Where the interval is "auto": that of the flow's statistics, and that of the dearer budgets.
_EVERY, _BUDGET_EVERY = 10, 40
#: An average along an axis of a turbulent flow changes little in ten steps. So once there are some
#: samples, they thin out: (from this step on, the interval).
_THINNING = ((320, 40), (120, 20))
#: A small mesh has every one of its first so many steps sampled, as its run may be short.
_DENSE_STEPS = 1000
#: The elements of such a mesh. If the case's data oscillate, a few samples would miss far more.
_SMALL_MESH, _SMALL_DRIVEN_MESH = 512, 16_384


def _is_drawn(index: int, among: int) -> bool:
    """True for one pseudo-random index in each run of `among` consecutive ones."""
    run, place = divmod(index, among)
    return place == xxhash.xxh3_64_intdigest(run.to_bytes(8, "little"), seed=among) % among


class StratifiedSampling:
    """Draws one step at random from each run of so many, so that no period can lock onto it.

    A sample stands for that many steps of its own length. The weights are then right on average
    however the steps vary. The draw depends on the step's number alone, so a restart keeps it.
    """

    def __init__(self, case: Case, driven_in_time: bool) -> None:
        assert case.statistics is not None
        self._dense, self._every, self._auto = 0, case.statistics.every, False
        self._thinning: tuple[tuple[int, int], ...] = ()
        if self._every == "auto":
            is_small = prod(case.elements) <= (
                _SMALL_DRIVEN_MESH if driven_in_time else _SMALL_MESH
            )
            self._dense, self._every, self._auto = _DENSE_STEPS if is_small else 1, _EVERY, True
            if case.dimension == 3 and case.statistics.axes and not (driven_in_time or is_small):
                self._thinning = _THINNING

    def steps_covered(self, index: int, *, budgets: bool = False) -> int:
        """How many steps a sample stands for, or 0 for none. `index` counts from the start."""
        if index < self._dense:
            return 1
        index, every = index - self._dense, int(self._every)
        thinned = next((interval for first, interval in self._thinning if index >= first), every)
        # The budgets' draw is among the others' samples, so that one state serves both.
        among = (_BUDGET_EVERY if budgets and self._auto else thinned) // thinned
        return thinned * among * (_is_drawn(index, thinned) and _is_drawn(index // thinned, among))
