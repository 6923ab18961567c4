"""What the layers under `parales.case` may read of a case, so that they need not import it."""

from typing import Any, Protocol

from parales.arrays import Array
from parales.formula import Formula


class CaseView(Protocol):
    """See `parales.Case`, whose sections are all attributes."""

    backend: str
    boundary: dict[str, Any]
    scalars: dict[str, Any]
    bodies: dict[str, Any]
    mesh: Any
    fluid: Any
    initial: Any
    method: Any
    time: Any
    solver: Any
    output: Any
    statistics: Any
    exact: Any

    @property
    def dimension(self) -> int: ...
    @property
    def degree(self) -> int: ...
    @property
    def continuity(self) -> int: ...
    @property
    def elements(self) -> tuple[int, ...]: ...
    @property
    def box(self) -> tuple[tuple[float, float], ...]: ...
    @property
    def periodic(self) -> tuple[bool, ...]: ...
    @property
    def viscosity(self) -> float: ...
    @property
    def force(self) -> tuple[Formula, ...]: ...
    @property
    def has_strong_walls(self) -> bool: ...
    def breakpoints(self, axis: int) -> Array: ...
    def face(self, axis: int, side: int) -> Any: ...
