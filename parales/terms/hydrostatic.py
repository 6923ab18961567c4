"""The pressure p_h that balances the body forces along the outflows.

On each face, ∇p_h is the nearest gradient to the tangential force f. That is a mixed Poisson
problem in the face's own splines, solved by fast diagonalisation. Outflows that share an edge agree
on it in the mean, and p_h has a mean of zero over all that are so joined.

Where internal waves can travel against the stream, an outflow that followed its own f would let
them grow. So in a box, as the Froude number of the opposite inflow falls from √2 to 1, the outflow
goes over to that face's f.
"""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np

from parales.arrays import Array, apply_along, diagonalise
from parales.banded import BandedCholesky
from parales.forms import Blocks, Domain, End, Expression, Form, Operator, Place, Point
from parales.kronecker.diagonalisation import dense_arrays, schur_complement
from parales.parallel.communicator import Communicator
from parales.space import Field
from parales.space.faces import outer
from parales.splines import Axis


class _AxisModes:
    """With B = Dᵀ M0, so that (p, v′) = v·Bp: the eigenvectors of Bᵀ M1⁻¹ B, which are M0-normal.

    The functions at the ends of the axis are left out of M1. They give p's values there.
    """

    def __init__(self, axis: Axis, comm: Communicator) -> None:
        """Collective."""
        lower, upper = axis.bases
        divergence = upper.sparse_products(lower, (1, 0))
        free = slice(None) if axis.periodic else slice(1, upper.size - 1)

        def compute() -> list[Array]:
            weak, mass = divergence[free], upper.sparse_mass[free, free]
            values, vectors = diagonalise(schur_complement(weak.T, mass), lower.mass)
            from_loads = np.zeros((lower.size, upper.size))
            from_loads[:, free] = -BandedCholesky(mass).solve(apply_along(weak, vectors, 0)).T
            return [values, vectors, from_loads]

        key = "hydrostatic", axis.widths.tobytes(), axis.degree, axis.continuity, axis.periodic
        # `from_loads` takes (f, v) of the component along this axis to the modes' right-hand side.
        self.values, self.vectors, self.from_loads = dense_arrays(comm, lower.size, key, compute)
        self.ends = divergence[[0, upper.size - 1]].dense() if upper.size > 1 else np.zeros((2, 1))
        self.integrals = [basis.integrals[: basis.size] for basis in axis.bases]


class _Selection(NamedTuple):
    """A field's coefficients on a face: in this rank's block, and in the whole face, flattened."""

    local: tuple[Array, ...]
    whole: Array
    shape: tuple[int, ...]


class _FacePressure:
    """Arrays span the whole face, alike on every rank, and have one entry across it."""

    def __init__(self, domain: Domain, end: End, forms: Sequence[Form]) -> None:
        self._domain, self.end = domain, end
        self._along = {
            a: _AxisModes(x, domain.space.comm)
            for a, x in enumerate(domain.space.axes)
            if a != end[0]
        }
        self._force = Operator(
            domain, [Form(partial(_in_the_box, form), Place(*end), "exact") for form in forms]
        )
        self._components = {c: self._selection(domain.kinds[c]) for c in self._along}
        self._scalar = self._selection(domain.space.scalar_kinds)
        self._load_weights = {
            c: self._product({a: modes.integrals[a == c] for a, modes in self._along.items()})
            for c in self._along
        }
        weights = self._product({a: modes.integrals[0] for a, modes in self._along.items()})
        self.area = float(weights.sum())
        values = (self._product({a: modes.values}) for a, modes in self._along.items())
        self._eigenvalues = reduce(np.add, values)
        self._eigenvalues.flat[0] = np.inf  # the constant

    def _product(self, lines: dict[int, Array]) -> Array:
        return outer([lines.get(a, np.ones(1)) for a in range(self._domain.dimension)])

    def _selection(self, kinds: Sequence[int]) -> _Selection:
        space, (normal, side) = self._domain.space, self.end
        shape = [axis.bases[kind].size for axis, kind in zip(space.axes, kinds, strict=True)]
        indices = [part.indices(kind) for part, kind in zip(space.segments, kinds, strict=True)]
        on_face = indices[normal] == side * (shape[normal] - 1)
        indices[normal], shape[normal] = np.where(on_face, 0, -1), 1
        local = [np.flatnonzero(index >= 0) for index in indices]
        whole = np.ix_(*(index[own] for index, own in zip(indices, local, strict=True)))
        return _Selection(np.ix_(*local), np.ravel_multi_index(whole, shape), tuple(shape))

    def loads(self, blocks: Blocks, work: Blocks) -> dict[int, Array]:
        """(f, v) on the face, for each tangential component. Collective."""
        for component, (local, *_) in self._components.items():
            work[component][local] = 0
        self._force.add_to(work, blocks)
        loads = {}
        for component, (local, whole, shape) in self._components.items():
            own = np.zeros(prod(shape))
            np.add.at(own, whole, work[component][local])
            loads[component] = self._domain.space.comm.sum(own).reshape(shape)
        return loads

    def write(self, field: Field, pressure: Array) -> None:
        field.coefficients[self._scalar.local] = pressure.ravel()[self._scalar.whole]

    def squared_wave_speed(self, loads: dict[int, Array]) -> float:
        """(NH/π)² of the longest internal wave, where N²H is the range of the force."""
        axes = self._domain.space.axes
        ranges = {c: np.ptp(load / self._load_weights[c], axis=c) for c, load in loads.items()}
        return float(sum(ranges[c].mean() * axes[c].length for c in loads)) / np.pi**2

    def solve(self, loads: dict[int, Array]) -> Array:
        """p_h's coefficients, with a mean of zero."""
        pressure = np.zeros(self._eigenvalues.shape)
        for component, load in loads.items():
            for axis, modes in self._along.items():
                matrix = modes.from_loads if axis == component else modes.vectors.T
                load = apply_along(matrix, load, axis)
            pressure += load / self._eigenvalues
        for axis, modes in self._along.items():
            pressure = apply_along(modes.vectors, pressure, axis)
        return pressure

    def on_edge(self, edge: End, loads: dict[int, Array], pressure: Array) -> float:
        """p_h's mean there, from [p v] = (f, v) + (p, v′) for the function at that end."""
        axis, side = edge
        across = self._product({a: m.integrals[0] for a, m in self._along.items() if a != axis})
        inside = apply_along(self._along[axis].ends[[side]], pressure, axis) * across
        return float(
            (2 * side - 1) * (loads[axis].take(-side, axis).sum() + inside.sum()) / across.sum()
        )


def _in_the_box(form: Form, p: Point) -> Expression:
    """A volume's integrand, as it would be in a layer of unit thickness in the box."""
    integrand: Expression = form.integrand(p) * p.volume / p.measure
    return integrand


class HydrostaticPressure:
    """`fields` holds p_h, on each outflow alone. `forms` are the body forces."""

    def __init__(
        self, domain: Domain, ends: Sequence[End], inflows: Sequence[End], forms: Sequence[Form]
    ) -> None:
        self._domain, self._faces = domain, [_FacePressure(domain, end, forms) for end in ends]
        self._upstream = {
            (axis, 1 - side): _FacePressure(domain, (axis, side), forms)
            for axis, side in inflows
            if (axis, 1 - side) in ends and not domain.geometry.curved
        }
        self._work = [domain.zeros() for _ in domain.names]
        kinds = domain.space.scalar_kinds
        columns = domain.space.extent[-1]
        self.fields = {
            end: Field(domain.space, kinds, domain.zeros()[..., :columns]) for end in ends
        }
        self._edges = [
            (a, b) for a, b in combinations(range(len(ends)), 2) if ends[a][0] != ends[b][0]
        ]
        # The levels that make the edges agree, and have the least mean square.
        differences = np.zeros((len(self._edges), len(ends)))
        for row, pair in zip(differences, self._edges, strict=True):
            row[list(pair)] = 1, -1
        scales = np.array([face.area for face in self._faces]) ** -0.5
        self._to_levels = scales[:, None] * np.linalg.pinv(differences * scales)

    def _loads(self, face: _FacePressure, blocks: Blocks) -> dict[int, Array]:
        own = face.loads(blocks, self._work)
        if (inflow := self._upstream.get(face.end)) is None:
            return own
        upstream, normal = inflow.loads(blocks, self._work), face.end[0]
        waves = inflow.squared_wave_speed(upstream)
        stream = self._domain.field(normal, blocks[normal]).mean() ** 2
        if stream >= 2 * waves:
            return own
        share = max(stream / waves - 1, 0.0)
        return {c: share * own[c] + (1 - share) * upstream[c] for c in own}

    def update(self, blocks: Blocks) -> None:
        """Collective."""
        faces = self._faces
        loads = [self._loads(face, blocks) for face in faces]
        pressures = [face.solve(own) for face, own in zip(faces, loads, strict=True)]

        def on_edge(own: int, other: int) -> float:
            return faces[own].on_edge(faces[other].end, loads[own], pressures[own])

        levels = self._to_levels @ [on_edge(b, a) - on_edge(a, b) for a, b in self._edges]
        for face, pressure, level in zip(faces, pressures, levels, strict=True):
            face.write(self.fields[face.end], pressure + level)
