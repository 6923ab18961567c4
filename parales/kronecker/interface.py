"""The interface system: the unknowns that ranks share, for several banded solves along one axis."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from parales._kernels.vector import Program
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.programs import Instruction, instructions, rows
from parales.kronecker.routine import Routine
from parales.kronecker.substitution import Substitution
from parales.kronecker.transposition import Transposition
from parales.parallel.communicator import Communicator, Layout
from parales.parallel.exchange import Exchange
from parales.parallel.outbox import Outbox


class InterfaceSystem:
    """Turns each solve's `sums` into its `values`, both [shared unknown, line].

    Record `start`, then any other work, then `finish`.

    The inverse of a mass matrix decays geometrically. So where blocks are long, each seam is
    independent of the others to round-off: its two ranks swap their sums, and both solve for it.
    The same is done on two ranks. Otherwise each rank solves for all seams on a share of the
    lines, between two all-to-all exchanges.
    """

    def __init__(
        self, layout: PaddedLayout, line: Communicator, solves: Sequence[Substitution], width: int
    ) -> None:
        self._layout, self._line, self._solves, self._width = layout, line, solves, width
        self._swap: Exchange | None = None
        self._transposes: tuple[Transposition, Transposition] | None = None
        # Rows are numbered by rank, then by shared unknown, then by solve.
        counts = np.array([[len(own) for own in solve.shared] for solve in solves])
        edges = [0, *accumulate((counts.max(axis=0) * len(solves)).tolist())]
        self._stretches = [range(*pair) for pair in pairwise(edges)]
        self._rows = [
            np.concatenate(
                [at + which + len(solves) * np.arange(n) for at, n in zip(edges, own, strict=False)]
            )
            for which, own in enumerate(counts)
        ]
        local = line.size <= 2 or all(solve.seams_are_independent for solve in solves)
        steps = self._plan_swap() if local else self._plan_transposes()
        self._program = Program(steps, layout.dtype)
        self.sums, self.values = (
            [
                array[which :: len(solves)][:count]
                for which, count in enumerate(counts[:, line.rank])
            ]
            for array in (self._sums, self._values)
        )

    def _plan_swap(self) -> list[Instruction]:
        me, stretches = self._line.rank, self._stretches
        mine, starts = stretches[me], [stretch.start for stretch in stretches]
        # Each coupling, as the row of a value and the row of a sum that it needs.
        inverses = [solve.shared_inverse for solve in self._solves]
        pairs = [own[[m.rows, m.columns]] for own, m in zip(self._rows, inverses, strict=True)]
        values, sums = np.hstack(pairs)
        takers, givers = (np.searchsorted(starts, at, "right") - 1 for at in (values, sums))

        def needed(taker: int, giver: int) -> range:
            used = sums[(takers == taker) & (givers == giver)]
            return range(used.min(), used.max() + 1) if len(used) else range(0)

        peers = {*givers[takers == me].tolist(), *takers[givers == me].tolist()} - {me}
        ranks = range(self._line.size)
        outgoing = [needed(rank, me) if rank in peers else mine[:0] for rank in ranks]
        incoming = [needed(me, rank) if rank in peers else mine[:0] for rank in ranks]
        kept = np.array([row for run in (mine, *incoming) for row in run], int)
        outbox = Outbox(self._line, (len(kept), self._width), self._layout.dtype)
        self._source = outbox.array
        self._sums = self._source[: len(mine)]
        self._target = self._values = self._layout.zeros(len(mine), self._width)
        sent = self._message(outgoing, [max(0, run.start - mine.start) for run in outgoing])
        received = self._message(incoming, [0, *accumulate(map(len, incoming[:-1]))])
        arrivals = self._source[len(mine) :]
        self._swap = Exchange(self._line, outbox, sent, arrivals, received, everyone=False)

        # The sums are added in the order of their rows, so that all ranks round alike.
        places = np.zeros(stretches[-1].stop, int)
        places[kept] = np.arange(len(kept))
        steps = []
        for own, inverse in zip(self._rows, inverses, strict=True):
            held = np.flatnonzero((own >= mine.start) & (own < mine.stop))
            steps += instructions(
                rows(0, places[own[held]]), rows(1, places[own]), inverse[held], 2
            )
        return steps

    def _message(self, runs: Sequence[range], starts: Sequence[int]) -> Layout:
        return [len(run) * self._width for run in runs], [start * self._width for start in starts]

    def _plan_transposes(self) -> list[Instruction]:
        layout, stretches = self._layout, self._stretches
        inward, outward = (
            Transposition(layout, self._line, stretches, stretches, self._width) for _ in range(2)
        )
        self._transposes = inward, outward
        self._source, self._target = inward.whole[:, 0], outward.whole[:, 0]
        self._sums, self._values = layout.zeros(2, len(stretches[self._line.rank]), self._width)
        steps = []
        for own, solve in zip(self._rows, self._solves, strict=True):
            steps += instructions(rows(0, own), rows(1, own), solve.shared_inverse, height=4)
        return steps

    def start(self, routine: Routine, kernel: str) -> None:
        if self._swap:
            routine.start(self._swap)
        if self._transposes:
            self._transposes[0].pack(routine, kernel, self._sums, slice(None), 0)
            self._transposes[0].start_gather(routine)

    def finish(self, routine: Routine, kernel: str) -> None:
        if self._swap:
            routine.finish(self._swap)
        if self._transposes:
            self._transposes[0].finish_gather(routine)
        routine.tape(kernel).combine(self._program, self._target, self._source)
        if self._transposes:
            self._transposes[1].scatter(routine)
            self._transposes[1].unpack(routine, kernel, self._values, slice(None), 0)
