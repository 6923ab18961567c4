from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from numpy.typing import DTypeLike, NDArray

_Array: TypeAlias = NDArray[Any]
_Rows: TypeAlias = Sequence[tuple[int, int]]
_Instruction: TypeAlias = tuple[_Rows, _Rows, Sequence[float]]

LARGEST_RADIX: int

def addresses(*arrays: _Array) -> list[int]: ...
def instruction_sets() -> list[str]: ...
def workspace_bytes(degree: int, points: int, scalars: int) -> int: ...

class Program:
    instructions: list[_Instruction]
    weights: _Array
    def __init__(self, instructions: Iterable[_Instruction], dtype: DTypeLike) -> None: ...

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
    def combine(self, program: Program, *operands: _Array, apart: bool = False) -> None: ...
    def sweep(
        self,
        values: _Array,
        weights: _Array,
        source: _Array | None = None,
        taps: _Array | None = None,
        first: int = 0,
        target: _Array | None = None,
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
        mass: _Array,
        stiff: _Array,
        bands: tuple[_Array, _Array],
        scale: float,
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
    def kinetic(self, tables: Any, layer: int, state: _Array, load: _Array) -> None: ...
