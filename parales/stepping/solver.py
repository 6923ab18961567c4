"""What the time loop needs from a route."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from parales.space import Field, Space

if TYPE_CHECKING:
    from parales.terms.equation import Equation
    from parales.terms.term import Rates

VELOCITY_NAMES = ("u", "v", "w")

#: The history columns that every run has, after step, time and dt.
COLUMNS = (
    "energy",
    "dissipation_resolved",
    "dissipation_model",
    "dissipation_wall",
    "dissipation",
    "power",
    "enstrophy",
    "divergence",
)


@dataclass
class State:
    """All that a solver needs to carry on bit for bit.

    `fields` holds u, v and w, any scalars, and a scheme's own memory, such as `u_rate`.
    A solver ignores entries that it does not know, and rebuilds any memory that is missing.
    """

    time: float
    step: int
    fields: Mapping[str, Field]
    numbers: Mapping[str, float] = field(default_factory=dict)


class Solver(Protocol):
    """A discretised flow and its time scheme. Every method is collective.

    Fields are live views with current halos: copy one to keep it past the next `advance`.
    No method but `start` and `advance` has any effect on later results.
    """

    space: Space
    time: float
    step: int

    def start(self, state: State | None = None) -> None:
        """Begin from the case's initial condition, or from `state`.

        A state on another `Space` than the solver's is projected onto this one.
        """

    def stable_step(self) -> float:
        """The step that the present state allows, with `time.cfl` and `time.max_step` applied."""

    def advance(self, time: float) -> None:
        """Take one step, which ends at exactly `time`. A steady solver solves instead."""

    @property
    def equation(self) -> "Equation": ...

    @property
    def velocity(self) -> tuple[Field, ...]: ...

    @property
    def scalars(self) -> Mapping[str, Field]: ...

    def pressure(self) -> Field:
        """The static pressure that belongs to the present velocity."""

    def diagnostics(self) -> dict[str, float]:
        """`COLUMNS`, then any that the case adds. The energy of a blown-up state is not finite."""

    def state(self) -> State: ...

    def results(self) -> dict[str, float]:
        """Entries for the summary: iteration counts, errors against `[exact]` and the like."""


class MarchingSolver(Solver, Protocol):
    """What `parales.stepping.stepper` needs of an unsteady solver."""

    #: A rate of change that `stable_step` is to resolve, beside what the state itself needs.
    pace: float
    #: The stepper's own numbers. `state` hands them on, and `start` takes them back.
    step_memory: dict[str, float]

    @property
    def order(self) -> int:
        """Of the scheme, as it would take the next step."""

    @property
    def is_partly_implicit(self) -> bool:
        """Whether an explicit scheme would take the next step with implicit diffusion."""

    def rates(self) -> "Rates": ...

    def fastest_decay(self) -> float:
        """About the largest rate of diffusion and damping."""

    def restart(self, time: float) -> None:
        """Take up the data just after a switch, and forget the rates of change from before it."""


def step_memory_of(state: State | None) -> dict[str, float]:
    numbers = state.numbers if state else {}
    return {name: numbers[name] for name in numbers if name.startswith(("pace", "extent_"))}
