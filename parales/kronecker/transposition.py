"""The global transpose, between "my rows, all columns" and "all rows, my columns"."""

from collections.abc import Sequence
from itertools import accumulate

from parales.arrays import Array
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.routine import Routine
from parales.parallel.communicator import Communicator, Layout
from parales.parallel.decomposition import share
from parales.parallel.exchange import Exchange, barrier
from parales.parallel.outbox import Outbox


class Transposition:
    """`pieces[q]` holds my rows of rank q's columns, and `whole` all rows of mine.

    Both are [row, layer, column]. Each rank gives its `owned` rows, and gets back its `held`
    ones, which start at the same row. My own piece is a view of `whole`, and so never travels.
    """

    def __init__(
        self,
        layout: PaddedLayout,
        line: Communicator,
        owned: Sequence[range],
        held: Sequence[range],
        width: int,
        layers: int = 1,
        in_place: bool = False,
    ) -> None:
        """With `in_place`, ranks that share memory have views of each other's `whole` as pieces.

        Then record `meet` before each round of `pack`, and do not mix that with `unpack`.
        """
        me, vector = line.rank, layout.lanes
        parts = share(width // vector, line.size)
        self.columns = [slice(part.start * vector, part.stop * vector) for part in parts]
        sizes = [layers * len(part) * vector for part in parts]  # of one row
        shape = max(part.stop for part in held), layers, sizes[me] // layers
        whole = Outbox(line, shape, layout.dtype)
        self.whole = whole.array
        self._exchanges: list[Exchange] = []
        self._barrier = barrier(line, whole) if in_place and whole.memories else None
        if self._barrier:
            flat = [whole.numbers(rank)[held[me].start * size :] for rank, size in enumerate(sizes)]
        else:
            flat = self._plan_exchanges(line, whole, owned, held, sizes)
        self.pieces = [
            numbers[: len(held[me]) * size].reshape(len(held[me]), layers, size // layers)
            for numbers, size in zip(flat, sizes, strict=True)
        ]

    def _plan_exchanges(
        self,
        line: Communicator,
        whole: Outbox,
        owned: Sequence[range],
        held: Sequence[range],
        sizes: Sequence[int],
    ) -> list[Array]:
        """Returns the numbers from each piece's start on."""
        me = line.rank
        travelling = [size * (rank != me) for rank, size in enumerate(sizes)]
        starts = [0, *accumulate(len(held[me]) * size for size in travelling)]
        outbox = Outbox(line, (starts.pop(),), self.whole.dtype)

        def layouts(rows: Sequence[range]) -> tuple[Layout, Layout]:
            counts = [len(part) * sizes[me] * (rank != me) for rank, part in enumerate(rows)]
            in_pieces = [len(rows[me]) * size for size in travelling], starts
            return in_pieces, (counts, [part.start * sizes[me] for part in rows])

        if line.size > 1:
            (packed, arrived), (returned, spread) = layouts(owned), layouts(held)
            self._exchanges.append(Exchange(line, outbox, packed, self.whole, arrived))
            self._exchanges.append(Exchange(line, whole, spread, outbox.array, returned))
        own = self.whole[held[me].start :].reshape(-1)
        return [own if rank == me else outbox.array[start:] for rank, start in enumerate(starts)]

    def meet(self, routine: Routine) -> None:
        """Wait for the other ranks, if the pieces are in place."""
        if self._barrier:
            routine.tape("exchange").post(self._barrier)
            routine.tape("exchange").collect(self._barrier)

    def pack(self, routine: Routine, kernel: str, source: Array, rows: slice, layer: int) -> None:
        """Copy `source` to some of my rows in the pieces."""
        for piece, columns in zip(self.pieces, self.columns, strict=True):
            routine.copy(kernel, piece[rows, layer], source[:, columns])

    def unpack(self, routine: Routine, kernel: str, target: Array, rows: slice, layer: int) -> None:
        for piece, columns in zip(self.pieces, self.columns, strict=True):
            routine.copy(kernel, target[:, columns], piece[rows, layer])

    def start_gather(self, routine: Routine) -> None:
        for exchange in self._exchanges[:1]:
            routine.start(exchange)

    def finish_gather(self, routine: Routine) -> None:
        for exchange in self._exchanges[:1]:
            routine.finish(exchange)

    def gather(self, routine: Routine) -> None:
        """From the pieces to the whole."""
        self.meet(routine)
        self.start_gather(routine)
        self.finish_gather(routine)

    def scatter(self, routine: Routine) -> None:
        """From the whole to the pieces."""
        self.meet(routine)
        for exchange in self._exchanges[1:]:
            routine.start(exchange)
            routine.finish(exchange)
