"""Refusals that need more than one key to see."""

from parales.case.sampling import sampled_problems
from parales.case.source import Source
from parales.case_view import CaseView
from parales.terms import TERMS
from parales.terms.term import Problems

_MOST_STEPS = 1e10


def check(case: CaseView, source: Source) -> None:
    for problems in (_route, _time, _terms, _development, _probes, sampled_problems):
        for key, problem in problems(case):
            raise source.error(key, problem)


def _route(case: CaseView) -> Problems:
    needs_petsc = {
        'time.scheme = "steady"': case.time.scheme == "steady",
        "mesh.map": case.mesh.map is not None,
        'method.walls = "strong"': case.has_strong_walls,
    }
    reason = next((what for what, present in needs_petsc.items() if present), None)
    if case.backend == "matrix-free":
        if reason:
            yield "solver.backend", f'{reason} needs the petsc backend. Set it to "auto".'
        return
    route = f"the petsc backend, which {reason} needs," if reason else "the petsc backend"
    if case.time.scheme == "rk4":
        yield "time.scheme", f'{route} has no "rk4". Use "generalized-alpha" or "auto".'
    if case.solver.precision == "single":
        yield "solver.precision", f'{route} works in "double" only.'


def _time(case: CaseView) -> Problems:
    time = case.time
    if time.scheme == "steady":
        if case.viscosity == 0:
            yield "fluid.viscosity", "a steady solve needs a viscosity above 0."
        if case.statistics:
            yield "statistics", "a steady solve has no time to average over. Remove this section."
        return
    for key, step in (("time.step", time.step), ("time.max_step", time.max_step)):
        if step != "auto" and time.end > _MOST_STEPS * step:
            yield key, f"it would take over {_MOST_STEPS:g} steps to reach time.end. Raise it."


def _terms(case: CaseView) -> Problems:
    for term in TERMS:
        if term.applies(case):
            yield from term.problems(case)


def _development(case: CaseView) -> Problems:
    if case.initial.random and case.initial.random.develop:
        if case.mesh.map or case.time.scheme == "steady":
            yield "initial.random.develop", "is for unsteady flow in a box. Remove it."
        if any(face.kind not in ("periodic", "slip") for face in case.boundary.values()):
            advice = "so every face must be periodic or slip. Remove it."
            yield "initial.random.develop", f"keeps a spectrum of whole waves, {advice}"


def _probes(case: CaseView) -> Problems:
    if case.mesh.map:  # the geometry finds its own probes
        return
    for number, point in enumerate(case.output.probes):
        for axis, at, (low, high) in zip(case.mesh.axes, point, case.box, strict=True):
            slack = 1e-12 * (high - low)
            if not low - slack <= at <= high + slack:
                yield (
                    "output.probes",
                    f"probe {number} has {axis} = {at:.10g}, outside the box's "
                    f"[{low:.10g}, {high:.10g}]. Move it inside.",
                )
