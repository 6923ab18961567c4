"""Synthetic turbulence: the curl of filtered noise, carried through the face at the mean speed.

A potential ψ is white noise on a lattice of spacing σ, smoothed by exp(-r²/2σ²). Its curl is
isotropic, with the longitudinal correlation exp(-r²/4σ²) and so the integral length L = σ √π.
Cholesky's factor of the Reynolds stresses then scales it at each point (Lund, Wu and Squires,
J. Comput. Phys. 140 (1998) 233). Each layer of the lattice is drawn from its own number, so the
signal is a function of time alone: the same on any ranks, and after a restart.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import permutations

import numpy as np

from parales.arrays import Array, apply_along
from parales.case import Case
from parales.case.boundary import Face
from parales.errors import InputError
from parales.inlets.face_grid import FaceGrid
from parales.splines import Axis

_REACH = 5  # in σ, beyond which the filter is neglected
_TIMES = (0, 0.137, 0.419, 0.733, 1)  # of the run: the first with any flow gives the mean speed


class SyntheticTurbulence:
    """See `parales.forms.domain.InflowSignal`. A length that varies is a blend of octaves."""

    def __init__(self, case: Case, face: Face, axes: Sequence[Axis]) -> None:
        assert face.turbulence is not None
        self._given, self._key = face.turbulence, f"boundary.{face.name}.turbulence"
        self._grid = grid = FaceGrid(axes, face.end, case.degree + 1)
        factor = self._cholesky(len(axes))
        normal = (grid.evaluate(face.velocity[grid.normal], t * case.time.end) for t in _TIMES)
        speed = next((_mean_speed(u, grid.weights) for u in normal if u.any()), 0.0)
        if not speed:
            raise InputError(f"{self._key}: needs a mean flow through the face to carry it in.")
        spacing = max(axes[a].length / axes[a].elements for a in grid.along)
        lengths, shares = self._octaves(spacing / 2)
        stream = self._given.seed, *face.end
        self._scales = [
            _Eddies(grid, axes, length, speed / self._given.stretch, factor * share, (*stream, n))
            for n, (length, share) in enumerate(zip(lengths, shares, strict=True))
        ]

    def __call__(self, time: float, rate: bool = False) -> list[Array]:
        parts = zip(*(scale(time, rate) for scale in self._scales), strict=True)
        return [np.expand_dims(reduce(np.add, part), self._grid.normal) for part in parts]

    def _cholesky(self, dimension: int) -> Array:
        """A with A Aᵀ = ⟨u′u′⟩, as [i, j, point...]. A stress may vanish, as at a wall."""
        grid = self._grid
        rms = [grid.evaluate(part) for part in self._given.rms]
        if not all(np.all((part >= 0) & np.isfinite(part)) for part in rms):
            raise InputError(
                f"{self._key}.rms: must be finite and not negative, all over the face."
            )
        factor = np.zeros((dimension, dimension, *grid.weights.shape))
        for i in range(dimension):
            unmet = np.zeros_like(rms[i])
            for j in range(i):
                rest = grid.evaluate(getattr(self._given, "uvw"[j] + "uvw"[i]))
                rest = rest - (factor[i, :j] * factor[j, :j]).sum(axis=0)
                np.divide(rest, factor[j, j], out=factor[i, j], where=factor[j, j] > 0)
                unmet += np.abs(rest) * (factor[j, j] == 0)
            left = rms[i] ** 2 - (factor[i, :i] ** 2).sum(axis=0)
            if not np.all(left - unmet >= -1e-6 * rms[i].max() ** 2):
                raise InputError(
                    f"{self._key}: no flow has these stresses. A covariance such as uv must be "
                    "smaller than the product of the two r.m.s. values, all over the face."
                )
            factor[i, i] = np.sqrt(left.clip(min=0))
        return factor

    def _octaves(self, shortest: float) -> tuple[Array, list[Array]]:
        """Lengths, and at each point the root of each one's share of the variance."""
        wanted = self._grid.evaluate(self._given.length)
        if not (np.isfinite(wanted).all() and wanted.min() >= 0 and wanted.max() >= shortest):
            raise InputError(
                f"{self._key}.length: must be finite and positive, and somewhere at least half an "
                f"element, which is {shortest:.3g}. The mesh cannot hold smaller eddies."
            )
        wanted = wanted.clip(min=shortest)
        count = 1 + int(np.ceil(np.log2(wanted.max() / wanted.min()) - 1e-9))
        lengths = np.geomspace(wanted.min(), wanted.max(), count)
        return lengths, [np.sqrt(np.interp(wanted, lengths, hat)) for hat in np.eye(count)]


def _mean_speed(velocity: Array, weights: Array) -> float:
    """Over the part of the face through which fluid passes."""
    return float(np.average(np.abs(velocity), weights=weights * (velocity != 0)))


class _Eddies:
    """The fluctuations of one length. Layer n of the lattice passes the face at the time n σ/U."""

    def __init__(
        self,
        grid: FaceGrid,
        axes: Sequence[Axis],
        length: float,
        speed: float,
        factor: Array,
        stream: tuple[int, ...],
    ) -> None:
        self._grid, self._stream, width = grid, stream, length / np.sqrt(np.pi)
        self._interval, self._dimension = width / speed, len(axes)
        pairs = zip(grid.along, grid.lines, strict=True)
        self._filters = [_filters(axes[axis], line, width) for axis, line in pairs]
        #: uᵢ = Σ sign ∂ⱼψₖ, as (i, j, k, sign). In 2-D, ψ has only its third component.
        self._curl = [
            (i, j, k, 1 if (j - i) % 3 == 1 else -1)
            for i, j, k in permutations(range(3))
            if max(i, j) < len(axes)
        ]
        variances = np.zeros(factor.shape[1:])
        for i, j, *_ in self._curl:
            in_time = np.sqrt(np.pi) / (1 + (j == grid.normal))  # Σ g² or Σ g′² over the layers
            squares = [(matrix**2).sum(axis=1) for matrix in self._across(j)]
            variances[i] += in_time * reduce(np.multiply.outer, squares)
        self._factor = factor / np.sqrt(variances.clip(min=1e-300))
        #: The shape in which any net flux is taken out again.
        self._bulge = grid.project(np.linalg.norm(factor[grid.normal], axis=0), grid.normal)
        self._bulge /= grid.flux(self._bulge) or 1
        self._layer = lru_cache(4 * _REACH)(self._draw)
        self._window = lru_cache(2)(self._stack)

    def _across(self, derivative: int) -> list[Array]:
        pairs = zip(self._grid.along, self._filters, strict=True)
        return [filters[axis == derivative] for axis, filters in pairs]

    def _draw(self, layer: int) -> list[Array]:
        """For each component, the coefficients that go with g(t) and with g′(t)."""
        grid, random = self._grid, np.random.default_rng([*self._stream, layer % 2**63])
        noise = random.standard_normal((3, *(f[0].shape[1] for f in self._filters)))
        curl = np.zeros((2, self._dimension, *grid.weights.shape))
        for i, j, k, sign in self._curl:
            values = noise[k] * sign
            for place, matrix in enumerate(self._across(j)):
                values = apply_along(matrix, values, place)
            # Frozen eddies: a derivative along the flow is minus that in time.
            curl[int(j == grid.normal), i] += -values if j == grid.normal else values
        scaled = np.einsum("ij...,pj...->ip...", self._factor, curl)
        found = [np.array([grid.project(p, i) for p in parts]) for i, parts in enumerate(scaled)]
        for part in found[grid.normal]:
            part -= grid.flux(part) * self._bulge
        return found

    def _stack(self, first: int) -> list[Array]:
        layers = [self._layer(layer) for layer in range(first, first + 2 * _REACH)]
        return [np.array(component) for component in zip(*layers, strict=True)]

    def __call__(self, time: float, rate: bool) -> list[Array]:
        first = int(np.floor(time / self._interval)) + 1 - _REACH
        s = time / self._interval - np.arange(first, first + 2 * _REACH)
        factors = np.array([-s, s * s - 1]) / self._interval if rate else np.array([s**0, -s])
        weights = (factors * np.exp(-s * s / 2)).T
        return [np.tensordot(weights, stack, 2) for stack in self._window(first)]


def _filters(axis: Axis, points: Array, width: float) -> list[Array]:
    """From the lattice to the points, as [point, node]: the Gaussian g, and σ g′."""
    if axis.periodic:
        count = int(np.ceil(axis.length / width))
        turns = int(np.ceil(_REACH * width / axis.length))
        nodes = np.arange(-turns * count, (turns + 1) * count) * axis.length / count
    else:
        count = int(np.ceil(axis.length / width)) + 2 * _REACH + 1
        nodes = (np.arange(count) - _REACH) * width
    s = (points[:, None] - axis.breakpoints[0] - nodes) / width
    bell = np.exp(-s * s / 2) * (np.abs(s) < 2 * _REACH)
    return [f.reshape(len(points), -1, count).sum(axis=1) for f in (bell, -s * bell)]
