"""A mesh that moves at a constant velocity U along periodic axes.

The stabilisation grows with the speed across facets, and the step shrinks with it, so a mean flow
does harm that a moving mesh avoids. The unknown stays the velocity in the laboratory. The other
terms take u - U as `Point.relative`, and the laboratory's point x lies at x - Ut on the mesh.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce

import numpy as np

from parales import values
from parales.arrays import Array
from parales.case_view import CaseView
from parales.formula import Formula
from parales.splines import Axis, gauss_rule
from parales.terms.term import Key, Measured, Problems, Rates, Scope, Term, faces_of_kind

# Eddies near a wall travel at about this share of the mean velocity.
_SHARE_IF_RESOLVED, _SHARE_IF_MODELLED = 0.7, 0.9
_SAMPLES = {2: 96, 3: 24}  # along each axis, to average the initial velocity


def _reader(scope: Scope) -> values.Reader[str | tuple[float, ...]]:
    def read(value: object, parameters: values.Parameters) -> str | tuple[float, ...]:
        if values.is_list(value):
            return values.components(scope.dimension)(value, parameters)
        return values.choice("fixed", "auto")(value, parameters)

    return read


class MovingFrame(Term):
    keys = {"method.frame": Key(_reader, "fixed")}
    budget = None

    @staticmethod
    def problems(case: CaseView) -> Problems:
        if isinstance(case.method.frame, str):
            return
        for axis in np.flatnonzero(case.method.frame):
            if obstacle := _obstacle(case, axis):
                advice = 'Set that component to 0, or use "auto".'
                yield "method.frame", f"cannot move along {'xyz'[axis]}: {obstacle}. {advice}"

    def connect(self, terms: Sequence[Term]) -> None:
        formulas = [formula for term in terms for formula in term.formulas()]
        self.domain.frame[:] = frame_velocity(self.case, formulas)
        self._passing = sum(
            abs(float(speed)) * axis.elements / axis.length
            for name, speed, axis in zip("xyz", self.domain.frame, self.domain.space.axes)  # noqa: B905
            if any(name in formula.variables for formula in formulas)
        )

    def rates(self, measured: Measured) -> Rates:
        """Data that stand in the laboratory cross the mesh, even if the fluid does not."""
        return Rates(boundary=self._passing)


def frame_velocity(case: CaseView, formulas: Iterable[Formula]) -> Array:
    """U. "auto" follows the mean flow along each axis on which none of `formulas` depends."""
    if case.method.frame != "auto":
        return np.zeros(case.dimension) + (0 if case.method.frame == "fixed" else case.method.frame)
    tied: Collection[str] = {name for formula in formulas for name in formula.variables}
    free = [a for a in range(case.dimension) if "xyz"[a] not in tied and not _obstacle(case, a)]
    return np.array(
        [_convective_speed(case, a) if a in free else 0.0 for a in range(case.dimension)]
    )


def _obstacle(case: CaseView, axis: int) -> str | None:
    name, averages = "xyz"[axis], (case.statistics, case.output.profiles)
    obstacles = {
        "it is not periodic": not case.periodic[axis],
        "the domain is mapped": case.mesh.map is not None,
        "the solve is steady": case.time.scheme == "steady",
        "bodies stay in their places": bool(case.bodies),
        "averages keep that axis": any(kept and name not in kept.axes for kept in averages),
    }
    reason = next((reason for reason, present in obstacles.items() if present), None)
    if reason or name not in case.mesh.grading:
        return reason
    return None if Axis(case.breakpoints(axis), 1, 0, True).uniform else "it is graded"


def _convective_speed(case: CaseView, axis: int) -> float:
    """Between the mean velocity and that of the walls; zero if either changes in time."""
    walls = faces_of_kind(case, "wall")
    bulk = case.fluid.bulk_velocity if axis == 0 else None
    fluid = case.initial.velocity[axis] if bulk is None else Formula(bulk)
    sliding = [wall.velocity[axis] for wall in walls]
    if any("t" in formula.variables for formula in (*sliding, *[fluid] * (bulk is not None))):
        return 0.0
    speed = _mean(case, fluid)
    if walls:
        share = np.mean(
            [_SHARE_IF_MODELLED if w.model == "log-law" else _SHARE_IF_RESOLVED for w in walls]
        )
        of_walls = np.mean(
            [_mean(case, f, wall.end) for f, wall in zip(sliding, walls, strict=True)]
        )
        speed = float(of_walls + share * (speed - of_walls))
    return float(f"{speed:.3g}")  # the same on any machine, so that a run resumes exactly


def _mean(case: CaseView, formula: Formula, face: tuple[int, int] | None = None) -> float:
    """Over the box or a face; zero if it is slight beside the formula's own size."""
    fractions, weights = gauss_rule(_SAMPLES[case.dimension])
    lines = [low + (high - low) * fractions for low, high in case.box]
    if face:
        lines[face[0]] = np.full_like(fractions, case.box[face[0]][face[1]])
    sample = formula(**dict(zip("xyz", np.ix_(*lines), strict=False)), t=0.0)
    mean = float(np.sum(sample * reduce(np.multiply.outer, [weights] * case.dimension)))
    return mean if abs(mean) > 0.02 * np.abs(sample).max() else 0.0
