"""Whether a step resolved the forces and sources that are not linear in the flow.

Their derivatives at the ends of a step say nothing of a threshold or a peak in between. So they
are sampled along the step's path, and compared with the polynomial that the scheme takes them for.
"""

from collections.abc import Collection, Mapping
from math import inf

import numpy as np

from parales.arrays import Array
from parales.case_view import CaseView
from parales.formula.formula import Formula, tree_of
from parales.formula.tree import Tree, variables_of
from parales.space import Field
from parales.stepping.solver import VELOCITY_NAMES, MarchingSolver

_MOST_POINTS = {2: 64, 3: 16}  # along an axis
_TOLERANCE = 0.003  # what a step may miss, as a share of the range that the field has had
# Shares of the step. The scheme knows the first three; the fourth repeats one, to tell noise.
_PATH = np.array([0, 1, 0.5, 0, 0.07, 0.19, 0.31, 0.43, 0.59, 0.71, 0.83, 0.94])
_POWERS = {order: np.vander(_PATH, order // 2 + 1) for order in (2, 4)}
_RESIDUALS = {  # by the scheme's order: from the values to their departure from its polynomial
    order: np.eye(len(_PATH))
    - powers @ np.linalg.inv(powers[: len(powers.T)]) @ np.eye(len(powers.T), len(_PATH))
    for order, powers in _POWERS.items()
}


def nonlinear_sources(case: CaseView) -> dict[str, Formula]:
    """By the name of the field that each one changes."""
    sources = dict(zip(VELOCITY_NAMES, case.force, strict=False))
    sources |= {name: scalar.source for name, scalar in case.scalars.items()}
    return {name: f for name, f in sources.items() if not _is_linear(tree_of(f), sources)}


def _is_linear(tree: Tree, fields: Collection[str]) -> bool:
    def varies(part: Tree) -> bool:
        return not variables_of(part).isdisjoint(fields)

    match tree:
        case ("+" | "-", *operands):
            pass
        case ("*", *operands) if sum(map(varies, operands)) == 1:
            pass
        case ("/", *operands) if not varies(operands[1]):
            pass
        case ("where", condition, *operands) if not varies(condition):
            pass
        case _:
            return isinstance(tree, str) or not varies(tree)
    return all(_is_linear(operand, fields) for operand in operands)


def _degree(tree: Tree, fields: Collection[str]) -> float:
    """As a polynomial in the fields and their magnitudes; infinite if it is none."""
    if variables_of(tree).isdisjoint(fields):
        return 0
    match tree:
        case str():
            return 1
        case ("+" | "-" | "abs" | "hypot", *operands):
            return max(_degree(operand, fields) for operand in operands)
        case ("*", *operands):
            return sum(_degree(operand, fields) for operand in operands)
        case ("/", above, below) if not _degree(below, fields):
            return _degree(above, fields)
        case ("**", base, 2.0 | 3.0 as power):
            return float(power) * _degree(base, fields)
        case ("sqrt", ("+", *squares)) if all(map(_is_a_square, squares)):
            return max(_degree(square, fields) for square in squares) / 2
    return inf


def _is_a_square(tree: Tree) -> bool:
    match tree:
        case ("**", _, 2):
            return True
        case ("*", first, second):
            return bool(first == second)
    return False


class SourceCheck:
    """Works on the middles of a sample of the elements, which is the same on any ranks."""

    def __init__(self, case: CaseView, solver: MarchingSolver) -> None:
        self._solver, self._sources, self._lines = solver, nonlinear_sources(case), []
        self._velocity = VELOCITY_NAMES[: case.dimension]
        fields = [*self._velocity, *case.scalars]
        #: Drags and simple reactions hide no threshold or peak between the ends of a short step.
        self.are_plain = all(_degree(tree_of(f), fields) <= 3 for f in self._sources.values())
        # Across a closed axis the pressure opposes a force, so the force alone foretells nothing.
        self._free = [*np.compress(case.periodic, self._velocity), *case.scalars]
        for segment in solver.space.segments:
            axis, count = segment.axis, _MOST_POINTS[case.dimension]
            chosen = np.unique((np.arange(count) + 0.5) * axis.elements // count).astype(int)
            own = chosen[np.isin(chosen, segment.elements)]
            self._lines.append(axis.breakpoints[own] + axis.widths[own] / 2)
        self._metric = solver.equation.domain.geometry.at(np.ix_(*self._lines))
        self._collocations = [
            [segment.sparse_collocation(kind, line) for kind in (0, 1)] if len(line) else []
            for segment, line in zip(solver.space.segments, self._lines, strict=True)
        ]
        self._round_off = 1e4 * float(np.finfo(solver.equation.domain.dtype).eps)

    def sample(self) -> dict[str, Array]:
        """The solver's present fields, at this rank's points."""

        def values(field: Field) -> Array:
            pairs = zip(self._collocations, field.kinds, strict=True)
            return np.asarray(field.contract([own[kind] for own, kind in pairs]), float)

        if not all(map(len, self._lines)):
            return {}
        velocity = self._metric.velocity([values(field) for field in self._solver.velocity])
        scalars = {name: values(field) for name, field in self._solver.scalars.items()}
        return dict(zip(self._velocity, velocity, strict=True)) | scalars

    def excess(self, old: Mapping[str, Array], step: float, order: int) -> tuple[float, str]:
        """The error of the step just taken, over what is allowed, and its formula. Collective."""
        new, memory = self.sample(), self._solver.step_memory
        found = np.full((len(self._sources), 3), -inf)
        for row, name, error in zip(
            found, self._sources, self._errors(old, new, step, order) if new else (), strict=False
        ):
            group = self._velocity if name in self._velocity else [name]
            values = np.array([state[member] for state in (old, new) for member in group])
            row[:] = error, values.max(), -values.min()
        found = self._solver.space.comm.max(np.nan_to_num(found, nan=inf, neginf=-inf))
        excesses = []
        for (name, source), (error, *ends) in zip(self._sources.items(), found, strict=True):
            keys = [f"extent_{sign}_{name}" for sign in ("plus", "minus")]
            for key, end in zip(keys, ends, strict=True):
                memory[key] = max(memory.get(key, 0.0 if name in self._velocity else -inf), end)
            top, bottom = (float(memory[key]) for key in keys)
            size = max(top + bottom, self._round_off * max(top, bottom), 1e-100)
            excesses.append((float(error) / (_TOLERANCE * size), source.text))
        return max(excesses)

    def _errors(
        self, old: Mapping[str, Array], new: Mapping[str, Array], step: float, order: int
    ) -> list[float]:
        """The largest on two straight paths: to the step's end, and where the sources first point.

        A stage may have met on the second what threw the end far off.
        """
        solver, coordinates = self._solver, self._metric.coordinates
        if solver.equation.domain.frame.any():
            lines = solver.velocity[0].in_laboratory(self._lines)
            coordinates = dict(zip("xyz", np.ix_(*lines), strict=False))
        place = dict(coordinates, t=np.asarray(solver.time - step / 2))
        pushed = dict(new) | {
            name: old[name] + step * self._sources[name](**{**place, **old})
            for name in self._free
            if name in self._sources
        }
        shares, errors = _PATH.reshape(-1, *[1] * len(self._lines)), np.zeros(len(self._sources))
        shape = len(_PATH), *map(len, self._lines)  # a callable may return less, such as a zero
        for end in (new, pushed):
            path = place | {name: old[name] + shares * (end[name] - old[name]) for name in old}
            for index, source in enumerate(self._sources.values()):
                values = np.broadcast_to(source(**path), shape).reshape(len(_PATH), -1)
                values = values[:, np.isfinite(values).all(axis=0)]
                if np.allclose(values[0], values[3], 1e-9, 0):  # or else it draws random numbers
                    miss = step * np.abs(_RESIDUALS[order] @ (values - values[0])).max(initial=0)
                    errors[index] = max(errors[index], miss)
        return list(errors)
