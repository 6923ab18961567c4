"""The shared unknowns of several banded solves along one axis, solved in one exchange."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.programs import instructions, rows
from parales.kronecker.routine import Routine
from parales.kronecker.substitution import Substitution
from parales.kronecker.transposition import Transposition
from parales.parallel.communicator import Communicator


class InterfaceSystem:
    """Turns each solve's `sums` into its `values`. Every rank does so for a share of the lines."""

    def __init__(
        self, layout: PaddedLayout, line: Communicator, solves: Sequence[Substitution], width: int
    ) -> None:
        counts = [[len(solve.shared[rank]) for solve in solves] for rank in range(line.size)]
        edges = [0, *accumulate(count for own in counts for count in own)]
        places = np.reshape([slice(*pair) for pair in pairwise(edges)], (line.size, -1))
        stretches = [range(own[0].start, own[-1].stop) for own in places]
        self._inward = Transposition(layout, line, stretches, stretches, width)
        self._outward = Transposition(layout, line, stretches, stretches, width)

        steps = []
        for solve, parts in zip(solves, places.T, strict=True):
            seam = [row for part in parts for row in range(part.start, part.stop)]
            steps += instructions(rows(0, seam), rows(1, seam), solve.shared_inverse, height=4)
        self._program = Program(steps, layout.dtype)

        mine = len(stretches[line.rank])
        alone = line.size == 1
        self._sums = self._inward.whole[:, 0] if alone else layout.zeros(mine, width)
        self._values = self._outward.whole[:, 0] if alone else layout.zeros(mine, width)
        self._split = not alone
        cuts = list(accumulate(counts[line.rank]))[:-1]
        self.sums: list[Array] = np.split(self._sums, cuts)
        self.values: list[Array] = np.split(self._values, cuts)

    def solve(self, routine: Routine, kernel: str) -> None:
        if self._split:
            self._inward.pack(routine, kernel, self._sums, slice(None), 0)
            self._inward.gather(routine)
        routine.tape(kernel).combine(
            self._program, self._outward.whole[:, 0], self._inward.whole[:, 0]
        )
        if self._split:
            self._outward.scatter(routine)
            self._outward.unpack(routine, kernel, self._values, slice(None), 0)
