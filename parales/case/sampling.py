"""Trying every formula and callable on a sample of the domain, before the first step."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.case.boundary import faces_of
from parales.case_view import CaseView
from parales.errors import InputError
from parales.formula.callables import Call
from parales.formula.formula import Formula, tree_of
from parales.formula.poles import find_pole
from parales.formula.tree import walk
from parales.space.geometry import BOX_NAMES
from parales.terms.term import Problems

Sample = dict[str, Any]
_POINTS = {2: 121, 3: 25}  # along an axis: the ends, halves, thirds and quarters are among them
_VELOCITY = {"u": 0.3, "v": 0.2, "w": 0.1}
_ROUND_OFF = 1e-9


def sampled_problems(case: CaseView) -> Problems:
    yield from _gradings(case)
    if case.initial.random and (spectrum := case.initial.random.spectrum):
        yield from _spectrum(case, spectrum)
    if case.mesh.map:
        yield from _not_finite("mesh.map", case.mesh.map, _box_sample(case, BOX_NAMES))
        if any(map(_is_lost, case.mesh.map)):
            return
    inside = _sample(case)
    at_start = inside | {"t": 0.0}
    yield from _not_finite("initial.velocity", case.initial.velocity, at_start)
    for name, scalar in case.scalars.items():
        yield from _not_finite(f"scalars.{name}.initial", [scalar.initial], at_start)
    with_fields = inside | _VELOCITY | _typical_scalars(case, at_start)
    if case.fluid.force != "manufactured":
        yield from _not_finite("fluid.force", case.fluid.force, with_fields)
    if isinstance(case.fluid.bulk_velocity, Formula):
        yield from _not_finite("fluid.bulk_velocity", [case.fluid.bulk_velocity], inside)
    if case.initial.random and case.initial.random.envelope:
        yield from _not_finite("initial.random.envelope", [case.initial.random.envelope], inside)
    if case.exact:
        yield from _not_finite("exact.velocity", case.exact.velocity, inside)
        yield from _not_finite("exact.pressure", filter(None, [case.exact.pressure]), inside)
    for name, scalar in case.scalars.items():
        yield from _not_finite(f"scalars.{name}.source", [scalar.source], with_fields)
    yield from _faces(case)


def _typical_scalars(case: CaseView, at_start: Sample) -> Sample:
    """Each scalar's initial values, to try the formulas that use it."""
    return {
        n: 1.0 if _is_lost(s.initial) else s.initial(**at_start) for n, s in case.scalars.items()
    }


def _faces(case: CaseView) -> Problems:
    for axis, side, name in faces_of(case.mesh):
        face = case.face(axis, side)
        if face.kind == "periodic":
            continue
        sample, key = _sample(case, (axis, side)), f"boundary.{name}.velocity"
        yield from _not_finite(key, face.velocity, sample)
        if face.kind == "wall" and not case.mesh.map and not any(map(_is_lost, face.velocity)):
            speeds = [_largest(component, sample) for component in face.velocity]
            if speeds[axis] > _ROUND_OFF * max(1.0, *speeds):
                yield key, f'a wall cannot move across {name[0]}. Use kind = "inflow" for that.'
        for title, scalar in case.scalars.items():
            formula = scalar.face(axis, side).formula
            yield from _not_finite(f"scalars.{title}.boundary.{name}", [formula], sample)


def _box_sample(
    case: CaseView, names: Iterable[str], face: tuple[int, int] | None = None
) -> Sample:
    lines = [np.linspace(low, high, _POINTS[case.dimension]) for low, high in case.box]
    if face:
        axis, side = face
        lines[axis] = np.array([case.box[axis][side]])
    return dict(zip(names, np.meshgrid(*lines, indexing="ij", sparse=True), strict=False))


def _sample(case: CaseView, face: tuple[int, int] | None = None) -> Sample:
    """Physical points in the domain or on a face, and as "t" the times to try there."""
    sample = _box_sample(case, BOX_NAMES if case.mesh.map else case.mesh.axes, face)
    if case.mesh.map:
        sample = {x: part(**sample) for x, part in zip(case.mesh.axes, case.mesh.map, strict=True)}
    steady = case.time.scheme == "steady"
    return sample | {"t": 0.0 if steady else np.linspace(0, case.time.end, 5)}


def _instants(formula: Formula, sample: Sample) -> list[Sample]:
    if "t" not in formula.variables:
        return [sample]
    return [sample | {"t": time} for time in np.ravel(sample["t"])]


def _largest(formula: Formula, sample: Sample) -> float:
    return max(float(np.abs(formula(**at)).max()) for at in _instants(formula, sample))


def _is_lost(formula: Formula) -> bool:
    """Whether only the mark of a callable is there, as in a finished run's case."""
    return any(isinstance(part, Call) and not part.function for part in walk(tree_of(formula)))


def _not_finite(key: str, formulas: Iterable[Formula], sample: Sample) -> Problems:
    for formula in formulas:
        if isinstance(tree_of(formula), float) or _is_lost(formula):
            continue
        try:
            place = _singular_place(formula, _instants(formula, sample))
        except InputError as error:
            yield key, str(error)
        except Exception as error:  # a user's callable can raise anything
            advice = "It is called with NumPy arrays, and must return one of their shape."
            yield key, f"{formula.text} raised {type(error).__name__}: {error}. {advice}"
        else:
            if place is not None:
                advice = "Guard that place with where(condition, a, b), or move it."
                yield key, f"{formula.text[:80]} is not finite{place}. {advice}"


def _singular_place(formula: Formula, instants: list[Sample]) -> str | None:
    for at in instants:
        if (bad := ~np.isfinite(formula(**at))).any():
            return _place("at", formula, at, bad)
    if pole := find_pole(formula, instants):
        return _place("near", formula, pole, np.array(True))
    return None


def _place(word: str, formula: Formula, sample: Sample, where: Array) -> str:
    names = [name for name in sample if name in formula.variables]
    where, *arrays = np.broadcast_arrays(where, *(sample[name] for name in names))
    index = np.unravel_index(np.argmax(where), where.shape)
    values = (f"{name} = {array[index]:.6g}" for name, array in zip(names, arrays, strict=True))
    return f" {word} {', '.join(values)}" if names else ""


def _gradings(case: CaseView) -> Problems:
    for axis, name in enumerate(case.mesh.axes):
        grading, key = case.mesh.grading.get(name), f"mesh.grading.{name}"
        if grading is None or _is_lost(grading):
            continue
        count = case.elements[axis]
        s = np.linspace(0, 1, count * max(1, 256 // count) + 1)  # the breakpoints, and between
        yield from _not_finite(key, [grading], {"s": s})
        fractions = np.broadcast_to(grading(s=s), s.shape)
        if max(abs(fractions[0]), abs(fractions[-1] - 1)) > _ROUND_OFF:
            ends = f"{fractions[0]:.10g} and {fractions[-1]:.10g}"
            yield key, f"must give 0 at s = 0 and 1 at s = 1, not {ends}."
        if (falls := np.diff(fractions) < -1e-14).any():
            yield key, f"is not monotone: it falls after s = {s[np.argmax(falls)]:.4g}."
        widths = np.diff(case.breakpoints(axis))
        if widths.min() <= 1e-12 * np.abs(case.box[axis]).max():
            yield key, f"must rise all the way, but leaves element {widths.argmin()} no width."


def _spectrum(case: CaseView, spectrum: Formula) -> Problems:
    lengths = np.diff(case.box).ravel()
    lowest, highest = np.pi / lengths.max(), np.pi * (case.elements / lengths).max()
    sample = {"k": np.geomspace(lowest, max(lowest, highest), 200)}
    yield from _not_finite("initial.random.spectrum", [spectrum], sample)
    if not _is_lost(spectrum) and (negative := spectrum(**sample) < 0).any():
        yield "initial.random.spectrum", f"is negative{_place('at', spectrum, sample, negative)}."
