"""Every section and key of a case. A section has its own keys, and those of the terms."""

from collections.abc import Iterator

from parales.case.bodies import Body
from parales.case.boundary import Face
from parales.case.flow import RANDOM_KEYS, Exact, Fluid, Initial
from parales.case.inlets import Turbulence
from parales.case.mesh import Mesh
from parales.case.numerics import Method, SolverSettings, Time
from parales.case.recording import Output, PlaneOutput, ProfileOutput, Statistics
from parales.case.scalars import CONDITIONS, Scalar
from parales.terms import TERMS

#: In the order of case.toml.
SECTIONS = (
    "parameters",
    "mesh",
    "fluid",
    "boundary",
    "initial",
    "scalars",
    "bodies",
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
    "fluid": Fluid.keys_in("fluid"),
    "boundary.FACE": Face.keys_in("boundary.FACE"),
    "boundary.FACE.turbulence": Turbulence._fields,
    "initial": Initial._fields,
    "initial.random": RANDOM_KEYS,
    "scalars.NAME": tuple(name for name in Scalar.keys_in("scalars.NAME") if name != "boundary"),
    "scalars.NAME.boundary.FACE": CONDITIONS,
    "bodies.NAME": Body._fields,
    "method": Method.keys_in("method"),
    "time": Time._fields,
    "solver": SolverSettings._fields,
    "output": Output._fields,
    "output.planes.NAME": PlaneOutput._fields,
    "output.profiles": ProfileOutput._fields,
    "statistics": Statistics._fields,
    "exact": Exact._fields,
}


def all_keys() -> Iterator[str]:
    """The dotted name of every key that holds a value."""
    keys = [f"{table}.{name}" for table, names in TABLES.items() for name in names]
    keys += [key for term in TERMS for key in term.keys]
    tables = {key[:end] for key in keys for end, letter in enumerate(key) if letter == "."}
    yield from dict.fromkeys(key for key in keys if key not in tables)
