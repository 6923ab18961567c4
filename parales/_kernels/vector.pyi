from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from numpy.typing import DTypeLike, NDArray

_Array: TypeAlias = NDArray[Any]
_Rows: TypeAlias = Sequence[tuple[int, int]]
_Instruction: TypeAlias = tuple[_Rows, _Rows, Sequence[float]]

COUNTER_BYTES: int
LARGEST_RADIX: int

def addresses(*arrays: _Array) -> list[int]: ...
def instruction_sets() -> list[str]: ...
def workspace_bytes(degree: int, points: int, scalars: int) -> int: ...

class Program:
    instructions: list[_Instruction]
    weights: _Array
    def __init__(self, instructions: Iterable[_Instruction], dtype: DTypeLike) -> None: ...

class Mix:
    weights: _Array
    def __init__(
        self, origin: _Array, sums: Sequence[Sequence[_Array]], layout: Any, rows: int
    ) -> None: ...

class Integrand:
    def __init__(
        self,
        inputs: Sequence[tuple[int, Any, Any]],
        outputs: Sequence[tuple[int, Any, Any]],
        data: Sequence[tuple[int, _Array, Sequence[tuple[int, int]]]],
        program: Sequence[tuple[int, ...]],
        reductions: Sequence[tuple[int, bool]],
        workspace: _Array,
        lanes: int,
    ) -> None: ...

class Mapping(bytearray):
    def __init__(self, descriptor: int, size: int) -> None: ...

class Meeting:
    def __init__(
        self,
        own: _Array,
        incoming: Sequence[tuple[_Array, _Array, _Array]],
        takers: Sequence[_Array],
        nudge: Callable[[], object],
        spin_seconds: float,
    ) -> None: ...

class Repetition:
    count: int
    def __init__(self, tape: Tape, last: int) -> None: ...

class Tape:
    label: int
    lanes: int
    def __init__(self, instruction_set: str, dtype: DTypeLike) -> None: ...
    def __len__(self) -> int: ...
    def __call__(self, seconds: _Array | None = None) -> None: ...
    def append(self, other: Tape, number: int) -> None: ...
    def repeat(self, calls: Repetition, turn: int) -> None: ...
    def post(self, meeting: Meeting) -> None: ...
    def collect(self, meeting: Meeting) -> None: ...
    def combine(self, program: Program, *operands: _Array, apart: bool = False) -> None: ...
    def solve(
        self,
        tables: Any,
        target: _Array,
        source: _Array,
        given: _Array | None = None,
        mix: Mix | None = None,
    ) -> None: ...
    def divergence(
        self,
        target: _Array,
        v: _Array,
        y_rates: _Array,
        w: _Array,
        z_rates: _Array,
        u: _Array | None = None,
        next_u: _Array | None = None,
        x_rate: _Array | None = None,
    ) -> None: ...
    def diffusion(
        self,
        target: _Array,
        source: _Array,
        bands: tuple[_Array, _Array, _Array],
        scale: float,
        workspace: _Array,
        load: _Array | None = None,
        values: _Array | None = None,
        sums: _Array | None = None,
    ) -> None: ...
    def transpose(self, target: _Array, source: _Array, subtract: bool = False) -> None: ...
    def band(
        self, target: _Array, source: _Array, diagonals: _Array, first: int, accumulate: bool = ...
    ) -> None: ...
    def dense(self, target: _Array, matrix: _Array, source: _Array) -> None: ...
    def hartley(
        self, plan: Any, target: _Array, source: _Array, decaying: bool = False
    ) -> None: ...
    def shifted(self, values: _Array, bands: _Array, shifts: _Array, workspace: _Array) -> None: ...
    def divide(self, values: _Array, factor: float, by_row: _Array, by_column: _Array) -> None: ...
    def dot(self, first: _Array, second: _Array, result: _Array) -> None: ...
    def largest(self, values: _Array, result: _Array) -> None: ...
    def nonlinear(
        self, tables: Any, layer: int, state: _Array, residual: _Array, measures: _Array | None
    ) -> None: ...
    def subgrid(
        self,
        which: int,
        tables: Any,
        layer: int,
        state: _Array,
        residual: _Array,
        cells: _Array,
        factor: float,
        measures: _Array | None,
        prandtl: float = 1,
    ) -> None: ...
    def pointwise(
        self,
        integrand: Integrand,
        tables: Any,
        layer: int,
        state: _Array,
        residual: _Array,
        totals: _Array,
    ) -> None: ...
    def kinetic(self, tables: Any, layer: int, state: _Array, load: _Array) -> None: ...
