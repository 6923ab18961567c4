"""[bodies.NAME]: solid bodies in the flow."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from parales import limits, values
from parales.case.keys import Keys
from parales.case.mesh import Mesh
from parales.formula.formula import Formula


class Body(NamedTuple):
    shape: Formula | None
    file: Path | None
    scale: float
    #: In degrees: about x, then y, then z. In 2-D, about z alone.
    rotation: tuple[float, ...]
    shift: tuple[float, ...]
    velocity: tuple[Formula, ...]
    scalars: Mapping[str, Formula]
    centre: tuple[float, ...] | None


def read_bodies(keys: Keys, mesh: Mesh, scalars: Collection[str]) -> dict[str, Body]:
    if len(keys.given) > limits.BODIES:
        raise keys.error("", f"has more than the limit of {limits.BODIES} bodies.")
    for name in keys.given:
        if name in Body._fields and not isinstance(keys.given[name], Mapping):
            raise keys.error(name, "belongs in a table that names the body, as in [bodies.ball].")
        if not name.isidentifier() or name.endswith(("_min", "_max")):
            advice = "Use letters, digits and _, and avoid the endings _min and _max."
            raise keys.error(name, f"cannot name a body. {advice}")
    return {name: _read_body(keys.table(name, Body._fields), mesh, scalars) for name in keys.given}


def _read_body(keys: Keys, mesh: Mesh, scalars: Collection[str]) -> Body:
    dimension, origin = len(mesh.box), [0] * len(mesh.box)
    keys.one_of("shape", "file")
    held = keys.table("scalars", None)
    for name in held.given:
        if name not in scalars:
            raise held.error(name, f"there is no such scalar. Add a table [scalars.{name}].")
    return Body(
        shape=keys.optional("shape", values.formula(mesh.axes)),
        file=keys.path("file"),
        scale=keys.read("scale", values.positive, 1),
        rotation=keys.read("rotation", values.components(3), origin)
        if dimension == 3
        else (0.0, 0.0, keys.read("rotation", values.real, 0)),
        shift=keys.read("shift", values.components(dimension), origin),
        velocity=keys.read("velocity", values.vector(mesh.variables, dimension), origin),
        scalars={name: held.read(name, values.formula(mesh.variables)) for name in held.given},
        centre=keys.optional("centre", values.components(dimension)),
    )
