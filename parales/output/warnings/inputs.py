"""The warnings that a case earns before it runs. `parales check` prints them too."""

from parales.case import Case
from parales.output.warnings.precision import mesh_warnings
from parales.output.warnings.unused import unused_keys


def input_warnings(case: Case) -> list[str]:
    return [*unused_keys(case), *mesh_warnings(case)]
