"""[boundary]: what holds on each face of the box."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from parales.case import values
from parales.case.keys import Keys
from parales.case.mesh import Mesh
from parales.formula.formula import Formula

if TYPE_CHECKING:
    from parales.case.case import Case

End = tuple[int, int]  # an axis, and a side of it

KINDS = ("periodic", "slip", "wall", "inflow", "outflow")
OPEN = ("inflow", "outflow")
#: Those that give the whole velocity, and those that give at least its normal part.
PRESCRIBED = ("wall", "inflow")
CLOSED = ("slip", *PRESCRIBED)
FACE_KEYS = ("kind", "velocity")
_SIDES = ("min", "max")


class Face(NamedTuple):
    name: str
    kind: str
    velocity: tuple[Formula, ...]


def face_name(axis: int, side: int) -> str:
    return f"{'xyz'[axis]}_{_SIDES[side]}"


def face_keys(axes: tuple[str, ...]) -> list[str]:
    """x, x_min, x_max, y, and so on."""
    return [f"{axis}{end}" for axis in axes for end in ("", "_min", "_max")]


def faces_of(mesh: Mesh) -> Iterator[tuple[int, int, str]]:
    """The axis, side and name of each face."""
    for axis in range(len(mesh.box)):
        for side in (0, 1):
            yield axis, side, face_name(axis, side)


def ends_of(case: "Case", *kinds: str) -> list[End]:
    """The axis and side of every face of the given kinds."""
    faces = faces_of(case.mesh)
    return [(axis, side) for axis, side, name in faces if case.boundary[name].kind in kinds]


def read_boundary(keys: Keys, mesh: Mesh) -> dict[str, Face]:
    faces = {}
    for axis in mesh.axes:
        both = _read_face(keys, axis, mesh, None) if axis in keys else None
        for name in (f"{axis}_{side}" for side in _SIDES):
            if name in keys:
                faces[name] = _read_face(keys, name, mesh, both)
            elif both:
                faces[name] = both._replace(name=name)
            else:
                missing = name if any(key.startswith(axis) for key in keys.given) else axis
                raise keys.error(missing, f"is missing. Set it to one of {', '.join(KINDS)}.")
        low, high = (faces[f"{axis}_{side}"] for side in _SIDES)
        if (low.kind == "periodic") != (high.kind == "periodic"):
            raise keys.error(
                high.name if high.name in keys else low.name,
                f'only one end of {axis} is periodic. Set {axis} = "periodic" alone, or neither.',
            )
    return faces


def _read_face(keys: Keys, name: str, mesh: Mesh, both_ends: Face | None) -> Face:
    dimension = len(mesh.box)
    at_rest = (Formula(0),) * dimension
    if isinstance(keys.given[name], Mapping):
        table = keys.table(name, FACE_KEYS)
        if both_ends:
            kind = table.read("kind", values.choice(*KINDS), both_ends.kind)
        else:
            kind = table.read("kind", values.choice(*KINDS), example='"wall"')
        velocity = table.optional("velocity", values.vector(mesh.variables, dimension))
    else:
        kind, velocity = keys.read(name, values.choice(*KINDS)), None
    if kind == "inflow" and velocity is None:
        example = f'{{ kind = "inflow", velocity = {[1, 0, 0][:dimension]} }}'
        raise keys.error(name, f"an inflow needs a velocity, as in {example}.")
    if kind not in ("wall", "inflow") and velocity not in (None, at_rest):
        raise keys.error(f"{name}.velocity", f"a {kind} face takes none; a wall or an inflow does.")
    return Face(name, kind, velocity or at_rest)
