"""[boundary]: what holds on each face of the box."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from parales import values
from parales.case.inlets import INLET_KEYS, Turbulence, read_inlet
from parales.case.keys import Keys
from parales.case.mesh import Mesh
from parales.case.section import Section, read_term_keys, term_keys
from parales.case_view import CaseView
from parales.formula.formula import Formula
from parales.terms.term import Scope, faces_of_kind

End = tuple[int, int]  # an axis, and a side of it

KINDS = ("periodic", "slip", "wall", "inflow", "outflow")
OPEN = ("inflow", "outflow")
#: Those that give the whole velocity, and those that give at least its normal part.
PRESCRIBED = ("wall", "inflow")
CLOSED = ("slip", *PRESCRIBED)
_SIDES = ("min", "max")


class Face(Section):
    """It has a `name` too, such as "x_min"."""

    kind: str
    velocity: tuple[Formula, ...]
    turbulence: Turbulence | None
    from_run: Path | None
    plane: str | None
    start: float | None
    repeat: bool | None

    @property
    def end(self) -> End:
        return "xyz".index(self.name[0]), _SIDES.index(self.name[2:])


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


def ends_of(case: CaseView, *kinds: str) -> list[End]:
    """The axis and side of every face of the given kinds."""
    return [face.end for face in faces_of_kind(case, *kinds)]


def read_boundary(keys: Keys, mesh: Mesh, scope: Scope) -> dict[str, Face]:
    faces = {}
    for axis in mesh.axes:
        both = _read_face(keys, axis, scope, None) if axis in keys else None
        for name in (f"{axis}_{side}" for side in _SIDES):
            if name in keys:
                faces[name] = _read_face(keys, name, scope, both)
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


def _read_face(keys: Keys, name: str, scope: Scope, both_ends: Face | None) -> Face:
    dimension = scope.dimension
    at_rest = (Formula(0),) * dimension
    if isinstance(keys.given[name], Mapping):
        table = keys.table(name, Face.keys_in("boundary.FACE"))
        if both_ends:
            if "kind" not in table:  # the kind comes with its settings, such as a wall's model
                settings = {key: getattr(both_ends, key) for key in term_keys("boundary.FACE")}
                table.given = {key: v for key, v in settings.items() if v is not None} | table.given
            kind = table.read("kind", values.choice(*KINDS), both_ends.kind)
        else:
            kind = table.read("kind", values.choice(*KINDS), example='"wall"')
        velocity = table.optional("velocity", values.vector(scope.variables, dimension))
        others = read_term_keys(table, "boundary.FACE", scope)
        others |= read_inlet(table, kind, scope.variables[:dimension])
    else:
        kind, velocity = keys.read(name, values.choice(*KINDS)), None
        others = dict.fromkeys([*term_keys("boundary.FACE"), *INLET_KEYS])
    if others["from_run"] and velocity is not None:
        raise keys.error(f"{name}.velocity", "cannot stand beside from_run, which gives it all.")
    if kind == "inflow" and velocity is None and not others["from_run"]:
        example = f'{{ kind = "inflow", velocity = {[1, 0, 0][:dimension]} }}'
        raise keys.error(name, f"an inflow needs a velocity, as in {example}.")
    if kind not in ("wall", "inflow") and velocity not in (None, at_rest):
        raise keys.error(f"{name}.velocity", f"a {kind} face takes none; a wall or an inflow does.")
    return Face(name=name, kind=kind, velocity=velocity or at_rest, **others)
