"""The inverse of the Kronecker sum of each axis's Laplacian, by transforms along every axis."""

from collections.abc import Iterator, Sequence

import numpy as np

from parales._kernels.vector import Program
from parales.arrays import Array, aligned_copy
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.modes import Modes
from parales.kronecker.routine import Routine
from parales.kronecker.transposition import Transposition

_TILE_BYTES = 768  # across a transform, so that both of its stages run from cache


class Poisson:
    """Record `put` for each owned plane, then `solve`, then `take` for each held plane.

    Each axis is transformed where it is whole: the last in place, the others after an exchange.
    """

    def __init__(self, layout: PaddedLayout, fixed: Sequence[Sequence[int]]) -> None:
        """`fixed` lists, for each axis of the space, the sides with a given normal velocity."""
        self._layout = layout
        made: dict[object, Modes] = {}  # axes are often alike
        modes = []
        for axis, sides in zip(layout.space.axes, fixed, strict=True):
            key = axis.widths.tobytes(), axis.periodic, tuple(sides)
            modes.append(made.get(key) or made.setdefault(key, Modes(axis, sides, layout.dtype)))
        self._x = None if layout.shift else modes[0]
        self._y, self._z = modes[-2:]
        self._y_count, self._z_count = len(self._y.eigenvalues), len(self._z.eigenvalues)

        x, y = (IndexMap.of(segment) for segment in layout.segments[:2])
        self.owned_planes, self.owned_rows = (len(s.owned[s.line.rank]) for s in (x, y))
        self._rows = None
        self._columns = slice(0, layout.width)
        if y.line.size > 1:
            self._rows = Transposition(layout, y.line, y.owned, y.held, layout.width, layout.planes)
            self._columns = self._rows.columns[y.line.rank]
        self._width = self._columns.stop - self._columns.start
        self._planes = Transposition(layout, x.line, x.owned, x.held, self._y_count * self._width)
        self._spectrum = layout.zeros(self._y_count, self._width)
        self._shared_out = x.line.size > 1
        self._tile = _TILE_BYTES // layout.dtype.itemsize
        self._tiles = self._reciprocals(self._planes.columns[x.line.rank])

    def _reciprocals(self, mine: slice) -> list[tuple[slice, Array]]:
        """Of the eigenvalues, for each tile of this rank's modes; zero for the constant."""
        along_z = np.full(self._layout.width, np.inf)
        along_z[: self._z_count] = self._z.eigenvalues
        in_plane = np.add.outer(self._y.eigenvalues, along_z[self._columns]).ravel()[mine]
        along_x = self._x.eigenvalues if self._x else np.zeros(1)
        step = self._tile if self._x else max(1, len(in_plane))
        tiles = []
        for start in range(0, len(in_plane), step):
            total = np.add.outer(along_x, in_plane[start : start + step])
            total[total == 0] = np.inf
            tiles.append((slice(start, start + step), aligned_copy(1 / total, self._layout.dtype)))
        return tiles

    def owned_strips(self, routine: Routine, plane: Array) -> Iterator[tuple[slice, Array]]:
        """The transposes of a plane's owned coefficients, each valid until the next."""
        for strip in self._layout.strips(self.owned_rows):
            transposed = self._layout.transposed("a", strip, self._z_count)
            routine.tape("poisson").transpose(transposed, plane[strip])
            yield strip, transposed

    def put(self, routine: Routine, plane: int, source: Array) -> None:
        """One plane of the right-hand side, which is overwritten."""
        for strip, transposed in self.owned_strips(routine, source):
            between, tape = (
                self._layout.transposed("b", strip, self._z_count),
                routine.tape("poisson"),
            )
            tape.combine(self._z.forward, transposed, transposed, between)
            tape.transpose(source[strip], transposed)
        if self._rows:
            self._rows.pack(routine, "poisson", source, slice(None), plane)
        else:
            self._forward_rows(routine, plane, source)

    def _transform_rows(
        self, routine: Routine, program: Program, target: Array, source: Array
    ) -> None:
        for start in range(0, self._width, self._tile):
            columns = slice(start, min(start + self._tile, self._width))
            between = self._layout.scratch("tile", self._y_count, columns.stop - start)
            routine.tape("poisson").combine(
                program, target[:, columns], source[:, columns], between
            )

    def _spectrum_of(self, plane: int) -> Array:
        """Where a plane's modes lie: in their final place, unless they are to be shared out."""
        if self._shared_out:
            return self._spectrum
        return np.reshape(self._planes.whole[plane], self._spectrum.shape)

    def _forward_rows(self, routine: Routine, plane: int, source: Array) -> None:
        self._transform_rows(routine, self._y.forward, self._spectrum_of(plane), source)
        if self._shared_out:
            flat = self._spectrum.reshape(1, -1)
            self._planes.pack(routine, "poisson", flat, slice(plane, plane + 1), 0)

    def solve(self, routine: Routine) -> None:
        if self._rows:
            self._rows.gather(routine)
            for plane in range(self.owned_planes):
                self._forward_rows(routine, plane, self._rows.whole[:, plane])
        self._planes.gather(routine)
        for columns, reciprocals in self._tiles:
            self._divide(routine, self._planes.whole[:, 0, columns], reciprocals)
        self._planes.scatter(routine)
        if self._rows:
            for plane in range(self._layout.planes):
                self._inverse_rows(routine, plane, self._rows.whole[:, plane])
            self._rows.scatter(routine)

    def _divide(self, routine: Routine, tile: Array, reciprocals: Array) -> None:
        tape = routine.tape("poisson")
        if self._x is None:
            tape.multiply(tile, reciprocals)
            return
        between = self._layout.scratch("tile", *reciprocals.shape)
        tape.combine(self._x.forward, tile, tile, between)
        tape.multiply(tile[: len(reciprocals)], reciprocals)
        tape.combine(self._x.inverse, tile, tile, between)

    def _inverse_rows(self, routine: Routine, plane: int, target: Array) -> None:
        if self._shared_out:
            flat = self._spectrum.reshape(1, -1)
            self._planes.unpack(routine, "poisson", flat, slice(plane, plane + 1), 0)
        self._transform_rows(routine, self._y.inverse, target, self._spectrum_of(plane))

    def take(self, routine: Routine, plane: int, target: Array) -> Iterator[tuple[slice, Array]]:
        """Fill `target` with a plane of the solution, yielding the transpose of each strip."""
        if self._rows:
            self._rows.unpack(routine, "poisson", target, slice(None), plane)
        else:
            self._inverse_rows(routine, plane, target)
        for strip in self._layout.strips():
            transposed, between = (self._layout.transposed(name, strip) for name in "ab")
            tape = routine.tape("poisson")
            tape.transpose(transposed[: self._z_count], target[strip])
            tape.combine(self._z.inverse, transposed, transposed, between)
            tape.transpose(target[strip], transposed)
            yield strip, transposed
