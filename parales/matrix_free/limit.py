"""The largest stable step, from the spectrum of a 1-D model of the discretisation."""

from collections.abc import Collection, Sequence
from functools import cached_property
from math import inf

import numpy as np

from parales.arrays import Array, diagonalise
from parales.case import Case
from parales.case.boundary import OPEN, ends_of
from parales.matrix_free.unknowns import Unknown, global_stiffness
from parales.splines import Axis

_MODEL_ELEMENTS = 12
# How far RK4's region of stability reaches, from the imaginary axis round to the negative real.
_ANGLES = np.radians([90, 98, 110, 122, 135, 150, 165, 180])
_REACH = np.array([2.82, 2.95, 2.74, 2.61, 2.69, 2.84, 2.83, 2.78])
_EULER_REACH = 2.0
_VISCOUS_PARTS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 1.0)  # of pace + damping


def _facet_jumps(axis: Axis) -> Array:
    """[facet, global coefficient of S0]"""
    basis = axis.bases[0]
    jumps = np.zeros((axis.elements, basis.size + 1))  # the last column takes what is not used
    for facet, jump in enumerate(axis.jumps):
        columns = basis.global_index(facet * axis.multiplicity + np.arange(axis.window))
        np.add.at(jumps[facet], columns, jump)
    return jumps[:, :-1]


def _facet_rates(axis: Axis) -> Array:
    """How fast each facet alone damps its own jump, up to a factor that all meshes share."""
    jumps = _facet_jumps(axis) * axis.facet_widths[:, None] ** (axis.continuity + 1)
    return np.asarray(np.sum(jumps.T * np.linalg.solve(axis.bases[0].mass, jumps.T), axis=0))


def _step(spectrum: Array, pace: float, damping: float) -> float:
    """For RK4, if every mode were damped as fast as the stiffest."""
    values = pace * spectrum - damping
    worst = float(np.max(np.abs(values) / np.interp(np.angle(values), _ANGLES, _REACH)))
    return 1 / worst if worst else inf


class Model:
    """Convection and the skeleton term on a uniform axis, crossing one element in unit time."""

    def __init__(self, case: Case) -> None:
        # At an inflow or an outflow, the flow meets the narrow functions at the end of the axis.
        through = bool(ends_of(case, *OPEN))
        points, order = np.arange(_MODEL_ELEMENTS + 1), case.continuity + 1
        axis = Axis(points, case.degree, case.continuity, periodic=not through)
        strength = case.method.delta * 10.0 ** -(order + 1) * case.dimension**order
        basis, jumps = axis.bases[0], _facet_jumps(axis)
        operator = -basis.products(basis, (0, 1)) - strength * jumps.T @ jumps
        operator[0, 0] -= through
        values = np.linalg.eigvals(np.linalg.solve(basis.mass, operator))
        self._spectrum = -np.abs(values.real) + 1j * np.abs(values.imag)
        self._facet_rate = _facet_rates(axis).max()
        skeleton = np.abs(values.real).max() * self.step(1.0, 0.0) / _EULER_REACH
        self._skeleton_share = min(1.0, skeleton) if strength else 0.0

    def step(self, pace: float, damping: float) -> float:
        return _step(self._spectrum, pace, damping)

    def paces(self, axis: Axis) -> Array:
        """What a unit speed adds to the pace, in each element.

        That is 1/width, and more where J is stiffer than in the model: beside a wall, say.
        """
        upper = _facet_rates(axis) / self._facet_rate
        excess = np.maximum(upper, np.roll(upper, 1)) - 1 / axis.widths
        return np.asarray(1 / axis.widths + self._skeleton_share * np.maximum(excess, 0))

    def lumped_step(self, pace: float, damping: float) -> float:
        """As `step`, if the first stage takes all of the skeleton term."""
        if not pace:
            return self.step(pace, damping)
        share = np.interp(damping / (pace + damping), _VISCOUS_PARTS, self.lumped_shares)
        return float(share) * self.step(pace, damping)

    @cached_property
    def lumped_shares(self) -> list[float]:
        """How much of RK4's step is then stable, for each of the viscous parts."""
        distinct = np.array([*{complex(value) for value in self._spectrum.round(9)}])
        blends = np.add.outer(distinct, distinct).ravel() / 2  # modes oblique to the axes
        shares, found = np.linspace(0.04, 1, 25), []
        for viscous in _VISCOUS_PARTS:
            steps = shares[:, None, None] * self.step(1 - viscous, viscous)
            z = steps * ((1 - viscous) * 1j * blends.imag - viscous * np.array([[0], [1]]))
            lumped = steps * (1 - viscous) * blends.real
            growth = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z / 24)))
            growth += lumped * (1 + z * (1 + z * (1 / 2 + z / 4)))
            found.append(float(shares[np.abs(growth).max(axis=(1, 2)) <= 1 + 1e-9].max(initial=0)))
        return found


class Damping:
    """The fastest rate of diffusion along each axis, Nitsche's penalty included."""

    def __init__(self, axes: Sequence[Axis], unknowns: Sequence[Unknown]) -> None:
        known: dict[object, float] = {}
        self.rates = [0.0] * len(axes)
        for number, axis in enumerate(axes):
            for unknown in (unknown for unknown in unknowns if unknown.diffusivity):
                kind, fixed = unknown.kinds[number], unknown.fixed[number]
                key = axis.widths.tobytes(), axis.periodic, kind, fixed, unknown.weak_sides(number)
                if key not in known:
                    free = np.delete(np.arange(axis.bases[kind].size), [-side for side in fixed])
                    pencil = global_stiffness(unknown, number, axis), axis.bases[kind].mass
                    rates, _ = diagonalise(*(matrix[np.ix_(free, free)] for matrix in pencil))
                    known[key] = float(rates[-1])
                self.rates[number] = max(self.rates[number], unknown.diffusivity * known[key])
        largest = max(unknown.diffusivity for unknown in unknowns)
        #: What it would be if all elements were as wide as the widest, and there were no walls.
        self.smooth_rates = [12 * largest / float(axis.widths.max()) ** 2 for axis in axes]

    def total(self, implicit: Collection[int] = ()) -> float:
        """Implicit axes still count at their smooth rate, which keeps the step accurate."""
        pairs = enumerate(zip(self.rates, self.smooth_rates, strict=True))
        return sum(
            min(rate, smooth) if axis in implicit else rate for axis, (rate, smooth) in pairs
        )
