"""The tendency of each group of terms, with this route's mass solve."""

from collections.abc import Callable
from functools import partial

import numpy as np

from parales.arrays import Array
from parales.assembled.conjugate_gradients import conjugate_gradients, dot
from parales.assembled.equations import AssembledEquations
from parales.assembled.layout import Layout
from parales.assembled.tensor import apply_kronecker
from parales.banded import BandedCholesky
from parales.forms import Blocks
from parales.space import Field
from parales.terms.tendencies import TermTendencies

_TOLERANCE = 1e-9


def term_tendencies(equations: AssembledEquations, blocks: Array) -> TermTendencies:
    return TermTendencies(equations.equation, equations.layout.views(blocks), _FreeMass(equations))


class _FreeMass:
    """Inverts the mass matrix, with no coefficient fixed.

    In a box that is a Kronecker product. On a curved domain the product, scaled to the same row
    sums, preconditions conjugate gradients.
    """

    def __init__(self, equations: AssembledEquations) -> None:
        self._equations, space, kinds = equations, equations.space, equations.domain.kinds
        self._layout = layout = Layout(space, kinds, [()] * len(kinds))
        masses = [
            [a.bases[k].sparse_mass for a, k in zip(space.axes, own, strict=True)] for own in kinds
        ]
        self._times = partial(equations.mass_times, layout)
        self._inverses = [list(map(BandedCholesky, own)) for own in masses]
        scales = []
        for field, shape in enumerate(layout.shapes if equations.geometry.curved else ()):
            ones = np.zeros(layout.size)
            layout.split(ones)[field][...] = 1
            in_the_box = apply_kronecker(masses[field], np.ones(shape), layout, field)
            scales.append(np.sqrt(in_the_box / layout.split(self._times(ones))[field]))
        self._scales = np.concatenate(scales, axis=None) if scales else 1.0

    def __call__(self, fill: Callable[[Blocks], None]) -> list[Field]:
        layout, loads = self._layout, self._layout.zeros()
        fill(layout.views(loads))
        solve = self._iterate if self._equations.geometry.curved else self._precondition
        return layout.fields(layout.fill(layout.zeros(), solve(layout.collect(loads))))

    def _precondition(self, load: Array) -> Array:
        layout = self._layout
        parts = enumerate(zip(self._inverses, layout.split(load * self._scales), strict=True))
        solved = [apply_kronecker(inverses, part, layout, f) for f, (inverses, part) in parts]
        return np.asarray(np.concatenate(solved, axis=None) * self._scales)

    def _iterate(self, load: Array) -> Array:
        comm, precondition = self._layout.space.comm, self._precondition
        goal = _TOLERANCE**2 * dot(comm, load, precondition(load))
        return conjugate_gradients(comm, self._times, precondition, 0 * load, load, goal)
