"""The pressure equation (Lx + Ly + Lz) φ = r, solved directly by fast diagonalisation.

Each axis is transformed to the eigenvectors of its own L, where it is whole: the last in place,
the others after an exchange. One long axis that has no fast transform is solved by bands instead.
"""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import Literal

import numpy as np

from parales.arrays import Array, aligned_copy, padded
from parales.kronecker.layout import IndexMap, PaddedLayout
from parales.kronecker.routine import Loop, Routine
from parales.kronecker.transforms import (
    DenseTransform,
    FourierTransform,
    Transform,
    has_fast_transform,
    is_mirrored,
    tiles,
)
from parales.kronecker.transposition import Transposition
from parales.splines import Axis

Method = Literal["fourier", "dense", "banded"]
#: Records target = f(source) along the rows of two arrays, as a `Transform`'s methods do.
Operation = Callable[[Routine, Array, Array], None]

# Bands beat dense products from about this length of a product. Along any axis but the first they
# must gain more, as they need the transposes twice.
_SHORTEST_BANDED = 64, 128


def methods(axes: Sequence[Axis], fixed: Sequence[Sequence[int]]) -> list[Method]:
    """How each axis is treated. The choice does not depend on the ranks."""
    chosen: list[Method] = []
    gains = []
    for number, (axis, sides) in enumerate(zip(axes, fixed, strict=True)):
        fast, length = has_fast_transform(axis, sides), axis.bases[0].size
        chosen.append("fourier" if fast else "dense")
        length //= 1 + is_mirrored(axis, sides)
        gains.append(0 if fast else length - _SHORTEST_BANDED[number > 0])
    if max(gains) > 0:
        chosen[gains.index(max(gains))] = "banded"
    return chosen


class Poisson:
    """Record `begin`, `put` for each owned plane, `solve`, and `take` for each held plane.

    Making one is collective.
    """

    def __init__(self, layout: PaddedLayout, fixed: Sequence[Sequence[int]]) -> None:
        """`fixed` lists, for each axis of the space, the sides with a given normal velocity."""
        self._layout, axes = layout, layout.space.axes
        chosen = methods(axes, fixed)
        transforms = _transforms(layout, fixed, chosen)
        #: The layout's axis that is solved by bands, if any.
        self._banded = chosen.index("banded") + layout.shift if "banded" in chosen else None
        self._factor = 1 / prod(transform.scale for transform in transforms.values())
        if self._banded is not None:
            from parales.kronecker.shifted import ShiftedSolve

            at = self._banded - layout.shift
            transforms[at] = self._bands = ShiftedSolve(layout, axes[at], fixed[at], self._factor)
        self._x = None if layout.shift else transforms[0]
        self._y, self._z = transforms[len(axes) - 2], transforms[len(axes) - 1]
        self._y_count, self._z_count = len(self._y.eigenvalues), len(self._z.eigenvalues)

        x, y = (IndexMap.of(segment) for segment in layout.segments[:2])
        owned_x, owned_y = (own.owned[own.line.rank] for own in (x, y))
        self.owned_planes, self.owned_rows = len(owned_x), len(owned_y)
        self._z_width = padded(self._z_count, layout.lanes)  # the modes have no halo
        self._rows, columns = None, slice(0, self._z_width)
        if y.line.size > 1:
            self._rows = Transposition(layout, y.line, y.owned, y.held, columns.stop, layout.planes)
            columns = self._rows.columns[y.line.rank]
        self._width = columns.stop - columns.start
        modes, one_trip = self._y_count * self._width, self._banded not in (1, 2)
        self._planes = Transposition(layout, x.line, x.owned, x.held, modes, in_place=one_trip)
        self._spectrum = layout.zeros(self._y_count, self._width)
        self._shared_out = x.line.size > 1

        # The eigenvalues of this rank's modes. Those of the padding only have to be positive.
        along_x = self._x.eigenvalues if self._x else np.zeros(1)
        self._owned_x, self._owned_y = along_x[owned_x], self._y.eigenvalues[owned_y]
        along_z = np.pad(self._z.eigenvalues, (0, self._z_width - self._z_count), constant_values=1)
        self._own_z = along_z[columns]
        in_plane = np.add.outer(self._y.eigenvalues, self._own_z).ravel()
        self._in_plane = in_plane[self._planes.columns[x.line.rank]]
        self._divisors = [aligned_copy(part, layout.dtype) for part in (along_x, self._in_plane)]

    def owned_strips(self, routine: Routine, plane: Array) -> Iterator[tuple[slice, Array]]:
        """The transposes of a plane's owned coefficients, each valid until the next."""
        for strip in self._layout.strips(self.owned_rows):
            transposed = self._layout.transposed("a", strip, self._z_count)
            routine.tape("poisson").transpose(transposed, plane[strip])
            yield strip, transposed

    def begin(self, routine: Routine) -> None:
        self._planes.meet(routine)

    def put(self, routine: Routine, plane: int, source: Array) -> None:
        """One plane of the right-hand side, which is overwritten."""
        for strip, transposed in self.owned_strips(routine, source):
            self._z.forward(routine, transposed, transposed)
            routine.tape("poisson").transpose(source[strip, : self._z_width], transposed)
        self._put_rows(routine, plane, source, self._y.forward)

    def solve(self, routine: Routine) -> None:
        self._gather_rows(routine, self._y.forward)
        if self._banded in (1, 2):
            self._along_x(routine, forward=True)
            (self._solve_along_y if self._banded == 1 else self._solve_along_z)(routine)
            self._along_x(routine, inverse=True)
        else:
            self._along_x(routine, forward=True, inverse=True)
        self._scatter_rows(routine, self._y.inverse)

    def take(self, routine: Routine, plane: int, target: Array) -> Iterator[tuple[slice, Array]]:
        """Fill `target` with a plane of the solution, yielding the transpose of each strip."""
        self._take_rows(routine, plane, target, self._y.inverse)
        for strip in self._layout.strips():
            transposed = self._layout.transposed("a", strip)
            routine.tape("poisson").transpose(transposed[: self._z_count], target[strip])
            self._z.inverse(routine, transposed, transposed)
            routine.tape("poisson").transpose(target[strip], transposed)
            yield strip, transposed

    def _along_x(self, routine: Routine, forward: bool = False, inverse: bool = False) -> None:
        """Transform one way; or both ways, with the division by the eigenvalues between them."""
        self._planes.gather(routine)
        for columns in tiles(self._layout, len(self._in_plane)):
            tile = self._planes.whole[:, 0, columns]
            if forward and self._x:
                self._x.forward(routine, tile, tile)
            if forward and inverse and self._banded is None:
                along_x, in_plane = self._divisors
                tape = routine.tape("poisson")
                tape.divide(tile[: len(along_x)], self._factor, along_x, in_plane[columns])
            elif forward and inverse:
                self._bands.solve(routine, tile, self._in_plane[columns])
            if inverse and self._x:
                self._x.inverse(routine, tile, tile)
        self._planes.scatter(routine)

    def _solve_along_y(self, routine: Routine) -> None:
        for plane, eigenvalue in enumerate(self._owned_x):
            self._bands.solve(routine, self._fetched(routine, plane), eigenvalue + self._own_z)
            self._store(routine, plane)

    def _solve_along_z(self, routine: Routine) -> None:
        def copy(routine: Routine, target: Array, source: Array) -> None:
            routine.copy("poisson", target[: self._y_count], source[: self._y_count])

        self._scatter_rows(routine, copy)
        work = self._layout.scratch("a")
        for plane, eigenvalue in enumerate(self._owned_x):
            self._take_rows(routine, plane, work, copy)
            for strip, transposed in self.owned_strips(routine, work):
                shifts = np.ones(transposed.shape[1])
                shifts[: strip.stop - strip.start] = eigenvalue + self._owned_y[strip]
                self._bands.solve(routine, transposed, shifts)
                routine.tape("poisson").transpose(work[strip, : self._z_width], transposed)
            self._put_rows(routine, plane, work, copy)
        self._gather_rows(routine, copy)

    # A plane goes to the spectrum through an operation along y. If y is not split, that is
    # done at once, by `_put_rows` and `_take_rows`. If it is, it waits for the exchange.

    def _put_rows(self, routine: Routine, plane: int, source: Array, along_y: Operation) -> None:
        if self._rows:
            self._rows.pack(routine, "poisson", source, slice(None), plane)
        else:
            along_y(routine, self._spectrum_of(plane), source[:, : self._z_width])
            self._store(routine, plane)

    def _gather_rows(self, routine: Routine, along_y: Operation) -> None:
        if rows := self._rows:

            def to_spectrum(routine: Routine, plane: int) -> None:
                along_y(routine, self._spectrum_of(plane), rows.whole[:, plane])
                self._store(routine, plane)

            rows.gather(routine)
            Loop(self._layout, self.owned_planes, to_spectrum).record_all(routine)

    def _scatter_rows(self, routine: Routine, along_y: Operation) -> None:
        if rows := self._rows:

            def from_spectrum(routine: Routine, plane: int) -> None:
                along_y(routine, rows.whole[:, plane], self._fetched(routine, plane))

            Loop(self._layout, self._layout.planes, from_spectrum).record_all(routine)
            rows.scatter(routine)

    def _take_rows(self, routine: Routine, plane: int, target: Array, along_y: Operation) -> None:
        if self._rows:
            self._rows.unpack(routine, "poisson", target, slice(None), plane)
        else:
            along_y(routine, target[:, : self._z_width], self._fetched(routine, plane))

    def _spectrum_of(self, plane: int) -> Array:
        """Where a plane's modes lie: in their final place, unless x is split."""
        if self._shared_out:
            return self._spectrum
        return np.reshape(self._planes.whole[plane], self._spectrum.shape)

    def _store(self, routine: Routine, plane: int) -> None:
        if self._shared_out:
            flat = self._spectrum.reshape(1, -1)
            self._planes.pack(routine, "poisson", flat, slice(plane, plane + 1), 0)

    def _fetched(self, routine: Routine, plane: int) -> Array:
        if self._shared_out:
            flat = self._spectrum.reshape(1, -1)
            self._planes.unpack(routine, "poisson", flat, slice(plane, plane + 1), 0)
        return self._spectrum_of(plane)


def _transforms(
    layout: PaddedLayout, fixed: Sequence[Sequence[int]], chosen: Sequence[Method]
) -> dict[int, Transform]:
    """For each axis of the space but a banded one. Axes that are alike share one."""
    made: dict[object, Transform] = {}
    found = {}
    for number, (axis, sides) in enumerate(zip(layout.space.axes, fixed, strict=True)):
        if chosen[number] == "banded":
            continue
        if (key := (axis.widths.tobytes(), axis.periodic, tuple(sides))) not in made:
            fast = chosen[number] == "fourier"
            made[key] = (
                FourierTransform(layout, axis) if fast else DenseTransform(layout, axis, sides)
            )
        found[number] = made[key]
    return found
