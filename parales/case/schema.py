"""Every section and key of a case. A section's keys are the fields of its tuple."""

from collections.abc import Iterator

from parales.case.boundary import FACE_KEYS
from parales.case.flow import RANDOM_KEYS, Exact, Fluid, Forcing, Initial
from parales.case.mesh import Mesh
from parales.case.numerics import Method, Solver, Time
from parales.case.recording import Output, PlaneOutput, ProfileOutput, Statistics
from parales.case.scalars import CONDITIONS, Scalar

#: In the order of case.toml.
SECTIONS = (
    "parameters",
    "mesh",
    "fluid",
    "boundary",
    "initial",
    "scalars",
    "method",
    "time",
    "solver",
    "output",
    "statistics",
    "exact",
)

#: The keys of each table. Capitals stand for a name of the user's, or for any axis or face.
TABLES: dict[str, tuple[str, ...]] = {
    "parameters": ("NAME",),
    "mesh": Mesh._fields,
    "fluid": Fluid._fields,
    "fluid.forcing": Forcing._fields,
    "boundary.FACE": FACE_KEYS,
    "initial": Initial._fields,
    "initial.random": RANDOM_KEYS,
    "scalars.NAME": tuple(name for name in Scalar._fields if name != "boundary"),
    "scalars.NAME.boundary.FACE": CONDITIONS,
    "method": Method._fields,
    "time": Time._fields,
    "solver": Solver._fields,
    "output": Output._fields,
    "output.planes.NAME": PlaneOutput._fields,
    "output.profiles": ProfileOutput._fields,
    "statistics": Statistics._fields,
    "exact": Exact._fields,
}


def all_keys() -> Iterator[str]:
    """The dotted name of every key that holds a value."""
    for table, names in TABLES.items():
        keys = (f"{table}.{name}" for name in names)
        yield from (key for key in keys if key not in TABLES and f"{key}.NAME" not in TABLES)
