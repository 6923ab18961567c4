"""[scalars.NAME]: quantities that the flow carries, and that may push it by buoyancy."""

from collections.abc import Mapping
from typing import NamedTuple

from parales import limits, values
from parales.case.boundary import Face, face_keys, face_name, faces_of
from parales.case.keys import Keys
from parales.case.mesh import Mesh
from parales.case.section import Section, read_term_keys
from parales.formula.formula import Formula
from parales.terms.term import Scope

CONDITIONS = ("value", "flux")
_TAKEN = ("u", "v", "w", "p", "x", "y", "z", "t", "time", "probe")


class ScalarFace(NamedTuple):
    kind: str
    formula: Formula


class Scalar(Section):
    diffusivity: float
    initial: Formula
    boundary: Mapping[str, ScalarFace]

    def face(self, axis: int, side: int) -> ScalarFace:
        """The condition at the lower (0) or upper (1) end of an axis: no flux, if none is given."""
        return self.boundary[face_name(axis, side)]


def read_scalars(
    keys: Keys, mesh: Mesh, faces: Mapping[str, Face], scope: Scope
) -> dict[str, Scalar]:
    if len(keys.given) > limits.SCALARS:
        raise keys.error("", f"has more than the limit of {limits.SCALARS} scalars.")
    for name in keys.given:
        if not name.isidentifier() or name in _TAKEN or name.endswith("_rate"):
            raise keys.error(
                name,
                f"cannot name a scalar. Use letters, digits and _, and avoid {', '.join(_TAKEN)} "
                "and the ending _rate.",
            )
    return {
        name: _read_scalar(keys.table(name, Scalar.keys_in("scalars.NAME")), mesh, faces, scope)
        for name in keys.given
    }


def _read_scalar(keys: Keys, mesh: Mesh, faces: Mapping[str, Face], scope: Scope) -> Scalar:
    return Scalar(
        diffusivity=keys.read("diffusivity", values.not_negative, example="1e-3"),
        initial=keys.read("initial", values.formula(mesh.variables), 0),
        **read_term_keys(keys, "scalars.NAME", scope),
        boundary=_read_boundary(keys.table("boundary", face_keys(mesh.axes)), mesh, faces),
    )


def _read_boundary(keys: Keys, mesh: Mesh, faces: Mapping[str, Face]) -> dict[str, ScalarFace]:
    given = {}
    for name in keys.given:
        if faces[f"{name[0]}_min"].kind == "periodic":
            raise keys.error(name, f"the {name[0]} axis is periodic. Remove this condition.")
        table = keys.table(name, CONDITIONS)
        kind = table.one_of(*CONDITIONS)
        given[name] = ScalarFace(kind, table.read(kind, values.formula(mesh.variables)))
    insulated = ScalarFace("flux", Formula(0))
    return {name: given.get(name) or given.get(name[0], insulated) for *_, name in faces_of(mesh)}
