"""Steady states, reached over coarser meshes and lower Reynolds numbers."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from math import inf, prod

from parales.assembled.continuation import Continuation, ContinuationPoint
from parales.assembled.newton import Outcome
from parales.assembled.problem import Problem
from parales.assembled.solver import AssembledSolver
from parales.case import Case
from parales.errors import InputError, SolverError
from parales.space import Field, Space, space_of
from parales.stepping.solver import State
from parales.timers import Timers

Fields = Mapping[str, Field]

_COARSEST = {2: 16, 3: 6}  # elements along an axis: fewer would mislead the finer meshes
_MORE_VISCOUS = 8.0  # the ratio between tries for a fluid that converges from the initial condition
_TRIES = 12


def coarser_meshes(elements: tuple[int, ...], grid: tuple[int, ...]) -> list[tuple[int, ...]]:
    """From the coarsest to `elements`, each with at most half the elements of the next."""
    fewest = _COARSEST[len(elements)]
    halved = tuple(
        min(count, max(-(-count // 2), fewest, ranks))
        for count, ranks in zip(elements, grid, strict=True)
    )
    worthwhile = 2 * prod(halved) <= prod(elements)
    return [*(coarser_meshes(halved, grid) if worthwhile else []), elements]


class SteadySolver(AssembledSolver):
    def __init__(
        self, case: Case, space: Space, timers: Timers, report: Callable[[str], None]
    ) -> None:
        super().__init__(case, space, timers)
        self._report = report
        self._given: State | None = None
        self._reached: Continuation | None = None  # the one that has the latest converged state
        self._failure = ""

    def start(self, state: State | None = None) -> None:
        super().start(state)
        self._given, self._reached = state, None

    def stable_step(self) -> float:
        return inf

    def state(self) -> State:
        """Before the end, the last state that converged, which may be on a coarser mesh."""
        if self._reached is None:
            return self._given or super().state()
        viscosity_factor, blocks = self._reached.path[-1]
        numbers = {**self.counts, "softening": viscosity_factor}
        return State(self.time, self.step, self._reached.problem.named(blocks), numbers)

    def advance(self, time: float) -> None:
        try:
            continuation = self._from_the_guess() or self._from_coarser_meshes()
            if not (continuation.arrived and continuation.finish().converged):
                raise SolverError(self._explanation(continuation))
        finally:
            self.problem.release()
        self.move_to(continuation.path[-1].blocks, time)
        self.step, self._given, self._reached = 1, None, None

    def _from_the_guess(self) -> Continuation | None:
        """A user's own guess may choose between several steady states, so it is tried as it is."""
        initial, given = self.case.initial, self._given
        if given is None:
            at_rest = all(part.is_zero for part in initial.velocity)
            if at_rest and initial.random is None and initial.array is None:
                return None
        elif "softening" in given.numbers:
            return None
        continuation = self._continuation(self.problem)
        continuation.start_from([ContinuationPoint(1.0, self.blocks)])
        return continuation if continuation.arrived else None

    def _from_coarser_meshes(self) -> Continuation:
        known: list[tuple[float, Fields]] = []  # converged, the nearest to the goal first
        meshes = coarser_meshes(self.space.elements, self.space.decomposition.grid)
        if self._given is not None and "softening" in self._given.numbers:
            known = [(self._given.numbers["softening"], self._given.fields)]
            done = prod(self._given.fields["u"].space.elements)
            meshes = [mesh for mesh in meshes[:-1] if prod(mesh) >= done] + meshes[-1:]
        for problem in self._problems(meshes):
            continuation = self._continuation(problem)
            guesses = (
                ContinuationPoint(s, problem.transferred(fields, 0.0)) for s, fields in known
            )
            continuation.start_from(chain(guesses, self._ever_more_viscous(problem)))
            continuation.extend()
            nearer = [(s, problem.named(blocks)) for s, blocks in reversed(continuation.path)]
            known = list(_thinned([*nearer, *known]))
            if problem is not self.problem:
                problem.release()
        return continuation

    def _problems(self, meshes: list[tuple[int, ...]]) -> Iterator[Problem]:
        for mesh in meshes[:-1]:
            try:
                case = self.case.replace({"mesh.elements": list(mesh)})
                space = space_of(case, self.space.comm, self.space.decomposition.grid)
                problem = Problem(case, space, self.timers, self.counts)
                problem.equations.boundary.at(0.0)
            except InputError:  # too coarse for the case, as for the balance of its inflows
                continue
            yield problem
        yield self.problem

    def _ever_more_viscous(self, problem: Problem) -> Iterator[ContinuationPoint]:
        initial = problem.initial()
        return (ContinuationPoint(_MORE_VISCOUS**power, initial) for power in range(_TRIES))

    def _continuation(self, problem: Problem) -> Continuation:
        def announce(viscosity_factor: float, outcome: Outcome) -> None:
            mesh = " x ".join(map(str, problem.space.elements))
            where = f"{mesh} elements, {self._fluid(viscosity_factor)}"
            if outcome.converged:
                self._reached = continuation
            else:
                self._failure = f"{where}: {outcome}"
            self._report(f"{where}: {outcome}")

        continuation = Continuation(problem, announce)
        return continuation

    def _fluid(self, viscosity_factor: float) -> str:
        reynolds = self.case.fluid.reynolds
        if reynolds is None:
            return f"viscosity {viscosity_factor * self.case.viscosity:.4g}"
        return f"Re = {reynolds / viscosity_factor:.5g}"

    def _explanation(self, continuation: Continuation) -> str:
        solver = self.case.solver
        if continuation.arrived:
            cause = f"came near, but not within solver.tolerance = {solver.tolerance:g}"
            advice = "Raise solver.tolerance or solver.max_iterations."
        elif continuation.path:
            reached = self._fluid(continuation.path[-1].viscosity_factor)
            cause = f"got as far as {reached}, short of {self._fluid(1)}"
            advice = (
                "The mesh may be too coarse for this flow, or it has no steady state there. Try "
                'more mesh.elements, a larger method.delta, or time.scheme = "generalized-alpha".'
            )
        else:
            cause = "converged at no viscosity"
            advice = (
                f"Raise solver.max_iterations (now {solver.max_iterations}), check any PETSc "
                "options, and check that walls can hold back the force and carry off any source."
            )
        return f"The steady solve {cause}. Its last attempt was on {self._failure}. {advice}"


def _thinned(known: list[tuple[float, Fields]]) -> Iterator[tuple[float, Fields]]:
    """Fallbacks far enough apart that each is worth a try on a finer mesh."""
    least = 0.0
    for viscosity_factor, fields in known:
        if viscosity_factor >= least:
            least = 1.9 * viscosity_factor
            yield viscosity_factor, fields
