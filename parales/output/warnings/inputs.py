"""The warnings that a case earns before it runs. `parales check` prints them too."""

from collections.abc import Iterator

from parales.case import Case
from parales.output.warnings.precision import mesh_warnings
from parales.output.warnings.unused import unused_keys


def input_warnings(case: Case) -> list[str]:
    return [*unused_keys(case), *mesh_warnings(case), *_unset_inflows(case)]


def _unset_inflows(case: Case) -> Iterator[str]:
    for name, scalar in case.scalars.items():
        for face in case.boundary.values():
            unset = face.kind == "inflow" and scalar.boundary[face.name].kind != "value"
            if unset and not scalar.initial.is_zero:
                yield (
                    f"boundary.{face.name} gives {name} no value, so the fluid that enters brings "
                    f"its initial value there. Set scalars.{name}.boundary.{face.name}.value."
                )
