"""Giving a random field the phases of real turbulence, while keeping its spectrum.

A field with random phases passes no energy to its small eddies until it has evolved for a while.
So it decays freely for half of `initial.random.develop`, and each shell of wavenumbers is then
scaled back to its first energy. That is done twice.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.case.schema import SECTIONS
from parales.initial import NewSolver, Projector
from parales.initial.random_field import RandomModes
from parales.parallel.decomposition import share
from parales.parallel.lines import map_lines
from parales.space import Field
from parales.stepping.control import next_adaptive_time
from parales.stepping.solver import VELOCITY_NAMES, State

_ROUNDS = 2
_KEPT_SECTIONS = ("parameters", "mesh", "boundary", "method", "solver")


def developed(
    case: Case,
    duration: float,
    velocity: Sequence[Field],
    project: Projector,
    new_solver: NewSolver,
) -> Sequence[Field]:
    """Collective."""
    changes: dict[str, object] = {name: None for name in SECTIONS if name not in _KEPT_SECTIONS}
    changes |= {"fluid.viscosity": case.viscosity, "method.frame": "fixed", "time.end": duration}
    solver, span = new_solver(case.replace(changes)), duration / _ROUNDS
    shells = _Shells(case, velocity[0])
    wanted = shells.energies(shells.amplitudes(velocity))
    for _ in range(_ROUNDS):
        solver.start(State(0.0, 0, dict(zip(VELOCITY_NAMES, velocity, strict=False))))
        while solver.time < span:
            solver.advance(next_adaptive_time(solver.time, solver.stable_step(), span))
        velocity = [field.copy() for field in solver.velocity]
        for field, change in zip(velocity, project(shells.change(velocity, wanted)), strict=True):
            field.coefficients += change.coefficients
    return velocity


class _Shells:
    """The modes from which the random field was made. Amplitudes are [component, own modes]."""

    def __init__(self, case: Case, field: Field) -> None:
        self._space, self._modes = field.space, RandomModes(case, field.space)
        self._shells = self._modes.shells(slice(None))

    def amplitudes(self, velocity: Sequence[Field]) -> Array:
        components = []
        for field in velocity:
            values = field.owned
            for axis, (segment, kind) in enumerate(
                zip(self._space.segments, field.kinds, strict=True)
            ):
                waves = self._modes.waves[axis]
                before = [len(block.owned(kind)) for block in segment.row]
                after = [len(part) for part in share(len(waves), segment.line.size)]
                analysis = partial(waves.analysis, kind)
                values = map_lines(analysis, values, axis, segment.line, before, after)
            components.append(values)
        return np.asarray(np.array(components) / self._space.volume)

    def energies(self, amplitudes: Array) -> Array:
        squares = np.sum(amplitudes**2, axis=0)
        found = np.bincount(self._shells.ravel(), squares.ravel(), self._modes.shell_count + 1)
        return self._space.comm.sum(found.astype(float))

    def change(self, velocity: Sequence[Field], wanted: Array) -> tuple[Field, ...]:
        """The loads of the field that, added to `velocity`, gives each shell its wanted energy."""
        amplitudes = self.amplitudes(velocity)
        present = self.energies(amplitudes)
        scales = np.sqrt(np.divide(wanted, present, out=np.ones_like(wanted), where=present > 0))
        scales[0] = 1  # these modes lie in no shell
        loads = self._space.velocity()
        self._modes.add_loads(amplitudes * (scales[self._shells] - 1), loads)
        return loads
