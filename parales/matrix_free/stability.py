"""The largest stable step, from the spectrum of a 1-D model of the discretisation."""

from bisect import bisect_right
from cmath import polar
from collections.abc import Collection, Sequence
from math import inf, isfinite, nan, radians
from typing import NamedTuple

import numpy as np

from parales.arrays import Array
from parales.banded import BandedCholesky, largest_eigenvalue
from parales.case import Case
from parales.case.boundary import OPEN, ends_of
from parales.matrix_free.diffusion import global_stiffness
from parales.space import element_size
from parales.sparse import Sparse
from parales.splines import Axis
from parales.terms.equation import Unknown
from parales.terms.skeleton import skeleton_coefficient

_MODEL_ELEMENTS = 12
# How far RK4's region of stability reaches, from the imaginary axis round to the negative real.
_ANGLES = tuple(map(radians, (90, 98, 110, 122, 135, 150, 165, 180)))
_REACH = (2.82, 2.95, 2.74, 2.61, 2.69, 2.84, 2.83, 2.78)
_EULER_REACH = 2.0
# The rate of decay, as a part of its sum with the CFL rate.
_DAMPED_PARTS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 0.9, 0.97, 1.0)


def _facet_jumps(axis: Axis) -> Sparse:
    """[facet, global coefficient of S0]"""
    basis, facets = axis.bases[0], np.arange(axis.elements)[:, None]
    columns = basis.global_index(facets * axis.multiplicity + np.arange(axis.window))
    jumps = axis.jumps * (columns >= 0)
    return Sparse((axis.elements, basis.size), facets, columns % basis.size, jumps)


def _facet_rates(axis: Axis) -> Array:
    """How fast each facet alone damps its own jump, up to a factor that all meshes share."""
    jumps = _facet_jumps(axis) * axis.facet_widths[:, None] ** (axis.continuity + 1)
    return BandedCholesky(axis.bases[0].sparse_mass).inverse_forms(jumps)


def _interpolated(at: float, points: Sequence[float], values: Sequence[float]) -> float:
    """As `numpy.interp`, whose overhead would show in every step of a small mesh."""
    right = min(max(bisect_right(points, at), 1), len(points) - 1)
    share = (at - points[right - 1]) / (points[right] - points[right - 1])
    return values[right - 1] + min(max(share, 0.0), 1.0) * (values[right] - values[right - 1])


def open_face_margin(case: Case, data_vary: bool) -> float:
    """The share of the estimate that a stream through open faces bears, as measured.

    Beyond it, noise grows. With data that vary in time it is lower still, or the values on an
    inflow lag theirs by some per cent. An LES is spared that, as it hardly tells further in.
    """
    if not ends_of(case, *OPEN):
        return 1.0
    lags = data_vary and ends_of(case, "inflow") and case.method.subgrid == "none"
    if case.degree == 1:
        return 0.8 if lags else 1.0
    if case.degree > 2 and case.method.delta >= 0.25:  # J keeps the step short anyway
        return 1.0
    return (0.87 if case.degree < 4 else 0.75) * (0.67 if lags else 1.0)


class StabilityEstimate:
    """The eigenvalues of convection and J on a uniform axis at unit CFL rate, and their step."""

    def __init__(self, case: Case) -> None:
        # At an inflow or an outflow, the flow meets the narrow functions at the end of the axis.
        through = bool(ends_of(case, *OPEN))
        points, size = np.arange(_MODEL_ELEMENTS + 1), element_size(1.0, case.dimension)
        axis = Axis(points, case.degree, case.continuity, periodic=not through)
        strength = skeleton_coefficient(case.method.delta, case.continuity, size)
        basis, jumps = axis.bases[0], _facet_jumps(axis).dense()
        operator = -basis.products(basis, (0, 1)) - strength * jumps.T @ jumps
        operator[0, 0] -= through
        values = np.linalg.eigvals(np.linalg.solve(basis.mass, operator))
        self.spectrum = -np.abs(values.real) + 1j * np.abs(values.imag)
        self._distinct = [*{complex(v.round(9)): complex(v) for v in self.spectrum}.values()]
        self._facet_rate = _facet_rates(axis).max()
        skeleton = np.abs(values.real).max() * self.step(1.0, 0.0) / _EULER_REACH
        self._skeleton_share = min(1.0, skeleton) if strength else 0.0

    def step(self, cfl_rate: float, damping: float) -> float:
        """For RK4, if every mode were damped as fast as the stiffest."""
        if not isfinite(cfl_rate + damping):
            return nan
        modes = (polar(cfl_rate * value - damping) for value in self._distinct)
        worst = max(size / _interpolated(angle, _ANGLES, _REACH) for size, angle in modes)
        return 1 / worst if worst else inf

    def cfl_weights(self, axis: Axis) -> Array:
        """What a unit speed adds to the CFL rate, in each element.

        That is 1/width, and more where J is stiffer than in the model: beside a wall, say.
        """
        upper = _facet_rates(axis) / self._facet_rate
        excess = np.maximum(upper, np.roll(upper, 1)) - 1 / axis.widths
        return np.asarray(1 / axis.widths + self._skeleton_share * np.maximum(excess, 0))


class Amplification(NamedTuple):
    """A step multiplies a mode by R(z) + m Q(z). Each polynomial is given by rising powers.

    z is Δt times the mode's eigenvalue under the terms of every stage, and m is the same for the
    terms that are evaluated once a step.
    """

    r: tuple[float, ...]
    q: tuple[float, ...]


class OnceAStepLimit:
    """The stable step of a scheme that evaluates the turbulence model once a step."""

    def __init__(self, estimate: StabilityEstimate, amplification: Amplification) -> None:
        self._amplification = amplification
        distinct = np.array([*{complex(value) for value in estimate.spectrum.round(9)}])
        self._modes = np.add.outer(distinct, distinct)[np.triu_indices(len(distinct))] / 2
        self._tables: dict[bool, list[float]] = {}

    def __call__(self, cfl_rate: float, diffusion: float, damping: float = 0.0) -> float:
        """`damping` may belong to either kind of term, and `diffusion` is in every stage."""
        decay = diffusion + damping
        if not cfl_rate + decay:
            return inf
        part = decay / (cfl_rate + decay)
        cost = _interpolated(part, _DAMPED_PARTS, self._table(False))
        if damping:
            cost += damping / decay * (_interpolated(part, _DAMPED_PARTS, self._table(True)) - cost)
        return 1 / (cost * (cfl_rate + decay))

    def _table(self, maybe_once: bool) -> list[float]:
        """1/Δt at a total rate of 1, for each of the damped parts, by bisection."""
        if maybe_once not in self._tables:
            # [part, treatment, mode]: any mode may escape the damping, and J may be switched off.
            parts = np.array(_DAMPED_PARTS)[:, None, None]
            treatments = [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0), (1, 0.5, 0)]
            treatments += [(0, 0, 1), (1, 0, 1)] * maybe_once
            skeleton, staged, once = np.array(treatments).T[..., None]
            z = (1 - parts) * 1j * self._modes.imag - parts * staged
            m = (1 - parts) * skeleton * self._modes.real - parts * once
            r, q = (coefficients[::-1] for coefficients in self._amplification)
            step = np.zeros_like(parts)
            for increase in 2.0 ** np.arange(1, -9, -1):
                trial = step + increase
                growth = np.polyval(r, trial * z) + trial * m * np.polyval(q, trial * z)
                step += increase * (np.abs(growth).max(axis=(1, 2), keepdims=True) <= 1 + 1e-9)
            self._tables[maybe_once] = (1 / np.maximum(step.ravel(), 1e-9)).tolist()
        return self._tables[maybe_once]


class DiffusiveRates:
    """The spectral radius of diffusion along each axis, Nitsche's penalty included."""

    def __init__(self, axes: Sequence[Axis], unknowns: Sequence[Unknown]) -> None:
        known: dict[object, float] = {}
        self.rates = [0.0] * len(axes)
        for number, axis in enumerate(axes):
            for unknown in (unknown for unknown in unknowns if unknown.diffusivity):
                kind, fixed = unknown.kinds[number], unknown.fixed[number]
                key = axis.widths.tobytes(), axis.periodic, kind, fixed, unknown.weak[number]
                if key not in known:
                    free = np.delete(np.arange(axis.bases[kind].size), [-side for side in fixed])
                    pencil = global_stiffness(unknown, number, axis), axis.bases[kind].sparse_mass
                    known[key] = largest_eigenvalue(*(matrix[free, free] for matrix in pencil))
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
