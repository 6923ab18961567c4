"""A random divergence-free velocity with a given energy spectrum.

Each mode's direction is a hash of the seed and of the mode's place in the spectrum. So the field
is the same on any number of ranks, and a finer mesh only adds smaller eddies to it.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from math import prod

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.boundary import PRESCRIBED
from parales.case.flow import Random
from parales.errors import InputError
from parales.parallel.decomposition import share
from parales.parallel.lines import map_lines
from parales.space import Field, Space
from parales.space.waves import Waves, cutoff

_MODES_AT_ONCE = 2**16


def add_random_loads(case: Case, space: Space, loads: Sequence[Field]) -> None:
    """Add this rank's integrals of the field, not yet scaled to any `rms`. Collective."""
    assert case.initial.random is not None
    modes = RandomModes(case, space)
    amplitudes = modes.amplitudes(case.initial.random)
    velocity = np.zeros((space.dimension, *map(len, modes.own)))
    for layers in modes.layers():
        directions = modes.directions(case.initial.random.seed, layers)
        velocity[:, layers] = directions * amplitudes[modes.shells(layers)]
    modes.add_loads(velocity, loads)


def _synthesis(
    waves: Waves, kind: int, kept: Array, values: Array, axis: int, space: Space
) -> Array:
    """Along one axis, from this rank's modes to the integrals of the functions that it owns."""
    segment = space.segments[axis]
    before = [len(part) for part in share(len(waves), segment.line.size)]
    after = [len(block.owned(kind)) for block in segment.row]
    return map_lines(
        lambda lines: waves.synthesis(kind, lines / kept), values, axis, segment.line, before, after
    )


class RandomModes:
    """The whole shells below the cut-off. They are shared out in blocks, as the elements are."""

    def __init__(self, case: Case, space: Space) -> None:
        self._space, self._comm = space, space.comm
        self._width = min(axis.fundamental for axis in space.axes)
        wavy = [cutoff(axis) for axis in space.axes if cutoff(axis) > 1.001 * axis.fundamental]
        self.shell_count = int(min(wavy, default=0) / self._width + 0.5 + 1e-9)
        self.waves = [
            Waves(axis, self.shell_count * self._width, (_grips(case, a, 0), _grips(case, a, 1)))
            for a, axis in enumerate(space.axes)
        ]
        #: This rank's modes along each axis.
        self.own = [
            share(len(waves), segment.line.size)[segment.place]
            for waves, segment in zip(self.waves, space.segments, strict=True)
        ]

    def add_loads(self, velocity: Array, loads: Sequence[Field]) -> None:
        """Of a field with these amplitudes, raised by what the projection will take away."""
        kept = [[waves.transfer(kind)[:, None] for kind in (0, 1)] for waves in self.waves]
        for values, load in zip(velocity, loads, strict=True):
            for axis, kind in enumerate(load.kinds):
                values = _synthesis(
                    self.waves[axis], kind, kept[axis][kind], values, axis, self._space
                )
            load.owned[...] += values

    def layers(self) -> Iterator[slice]:
        """This rank's modes, in runs along the first axis."""
        count, *across = map(len, self.own)
        step = max(1, _MODES_AT_ONCE // max(1, prod(across)))
        return (slice(first, first + step) for first in range(0, count, step))

    def amplitudes(self, settings: Random) -> Array:
        """That of every mode in a shell, for the shell to hold E(k) Δk. Collective."""
        counts = np.zeros(self.shell_count + 1)
        for layers in self.layers():
            counts += np.bincount(self.shells(layers).ravel(), minlength=len(counts))
        filled = np.flatnonzero(self._comm.reduce_in_place(counts)[1:]) + 1
        energies = energy_spectrum(settings, self._width * filled) * self._width
        if not energies.any():
            reach = "no wave at all"
            if len(filled):
                reach = f"only k = {self._width * filled[0]:g} to {self._width * filled[-1]:g}"
            raise InputError(
                f"initial.random: the spectrum has no energy on this mesh, which carries {reach}. "
                "Give k in radians per unit length, or refine the mesh."
            )
        amplitudes = np.zeros(len(counts))
        amplitudes[filled] = np.sqrt(2 * energies / counts[filled])
        return amplitudes

    def shells(self, layers: slice) -> Array:
        """Each mode's shell; 0, which stays empty, if it is too short or cannot move."""
        _, k, along = self._grids(layers)
        # The margin settles modes that lie on the edge of a shell, whatever the round-off.
        shells = (np.sqrt(np.sum(k**2, axis=0)) / self._width + (0.5 + 1e-9)).astype(np.intp)
        return np.where((shells < self.shell_count) & (along.sum(axis=0) > 1), shells, 0)

    def directions(self, seed: int, layers: slice) -> Array:
        """Random unit vectors normal to k, as [component, mode along each axis]."""
        places, k, along = self._grids(layers)
        key = reduce(_hash, places, _hash(np.zeros(1, np.uint64), seed % 2**64))
        vectors = along * np.array([_normal(_hash(key, c)) for c in range(len(k))])
        vectors -= k * _ratio(np.sum(k * vectors, axis=0), np.sum(k**2, axis=0))
        return _ratio(vectors, np.linalg.norm(vectors, axis=0))

    def _grids(self, layers: slice) -> tuple[Sequence[Array], Array, Array]:
        places = np.ix_(*(np.array(run, np.intp) for run in (self.own[0][layers], *self.own[1:])))
        pairs = list(zip(self.waves, places, strict=True))
        k = np.broadcast_arrays(*(waves.wavenumbers[at] for waves, at in pairs))
        along = np.broadcast_arrays(*(waves.along[at] for waves, at in pairs))
        return places, np.array(k), np.array(along)


def _grips(case: Case, axis: int, side: int) -> bool:
    return case.face(axis, side).kind in PRESCRIBED


def energy_spectrum(settings: Random, k: Array) -> Array:
    """A table is a power law between its rows, or a line beside a zero, and zero beyond them."""
    if settings.spectrum is not None:
        energy = np.broadcast_to(settings.spectrum(k=k), k.shape)
        if (bad := ~(np.isfinite(energy) & (energy >= 0))).any():
            raise InputError(
                f"initial.random.spectrum: is {energy[bad][0]:g} at k = {k[bad][0]:g}. "
                "It must be finite and not negative."
            )
        return energy
    table = np.array(settings.table)
    k = np.where(np.isclose(k, table[0, 0], 1e-9, 0), table[0, 0], k)
    k = np.where(np.isclose(k, table[-1, 0], 1e-9, 0), table[-1, 0], k)
    above = np.clip(np.searchsorted(table[:, 0], k), 1, len(table) - 1)
    (k0, e0), (k1, e1) = table[above - 1].T, table[above].T
    with np.errstate(all="ignore"):
        power_law = e0 * (e1 / e0) ** (np.log(k / k0) / np.log(k1 / k0))
    line = np.interp(k, table[:, 0], table[:, 1], left=0, right=0)
    return np.where((line > 0) & (k0 > 0) & (e0 > 0) & (e1 > 0), power_law, line)


def _hash(key: Array, index: Array | int) -> Array:
    """Entry `index` of the SplitMix64 stream that starts at `key` (Steele, Lea and Flood, 2014).

    NumPy's generators would need a new object for each line of modes.
    """
    state: Array = key + (np.array(index, np.uint64, ndmin=1) + 1) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(state)


def _normal(bits: Array) -> Array:
    """The Box-Muller transform of the two halves of 64 random bits."""
    radial, angular = ((half + 0.5) / 2**32 for half in np.divmod(bits, np.uint64(2**32)))
    return np.asarray(np.sqrt(-2 * np.log(radial)) * np.cos(2 * np.pi * angular))


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(top / np.where(bottom > 0, bottom, 1))
