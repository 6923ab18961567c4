"""The fingerprints of a case's callables, sampled where and when the case uses them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from parales.case.mesh import AXES, Mesh
from parales.formula.callables import Call
from parales.formula.fingerprint import Fingerprint, agree, any_values, fingerprint, scattered
from parales.formula.formula import Formula, tree_of
from parales.space.geometry import BOX_NAMES

#: For each dotted key, one for each of its components that is a callable.
Fingerprints = Mapping[str, list[Fingerprint]]

_SHAPES = {2: (64, 64), 3: (64, 8, 8)}


def fingerprints_of(sections: Mapping[str, Any], mesh: Mesh, end: float) -> Fingerprints:
    """Of every callable in the sections of a case, over the times from 0 to `end`."""
    found: dict[str, list[Fingerprint]] = {}
    for key, call in _calls(sections):
        initial = key.startswith("initial.") or key.endswith(".initial")
        until = end if "t" in call.variables and not initial else 0.0
        found.setdefault(key, []).append(fingerprint(call, _points(key, call, mesh), until))
    return found


def differing_keys(first: Fingerprints, second: Fingerprints) -> list[str]:
    """The keys that both have, and at which the callables' values differ."""
    return [key for key in first if key in second and not all(map(agree, first[key], second[key]))]


def _calls(value: Any, key: str = "") -> Iterator[tuple[str, Call]]:
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        for name, entry in value.items():
            yield from _calls(entry, f"{key}.{name}".lstrip("."))
    elif isinstance(value, tuple):
        for entry in value:
            yield from _calls(entry, key)
    elif isinstance(value, Formula) and isinstance(call := tree_of(value), Call) and call.function:
        yield key, call


def _points(key: str, call: Call, mesh: Mesh) -> dict[str, Any]:
    """Scattered points in the domain, or on the face that the key names."""
    if key.startswith("mesh.grading."):
        return {"s": np.linspace(0, 1, 257)}
    if key.endswith(".spectrum"):
        lengths = np.diff(mesh.box).ravel()
        return {"k": np.pi * np.geomspace(1 / lengths.max(), max(mesh.elements / lengths), 257)}
    shape = _SHAPES[len(mesh.box)]
    coordinates = [
        low + (high - low) * scattered(axis, shape)
        for axis, (low, high) in zip(mesh.axes, mesh.box, strict=True)
    ]
    if face := re.search(r"boundary\.([xyz])_(min|max)", key):
        axis = AXES.index(face[1])
        coordinates[axis][...] = mesh.box[axis][face[2] == "max"]
    points = dict(zip(BOX_NAMES, coordinates, strict=False))
    if mesh.map:
        coordinates = [np.broadcast_to(part(**points), shape) for part in mesh.map]
    points |= zip(mesh.axes, coordinates, strict=True)
    others = [name for name in call.variables if name not in (*points, "t")]
    return points | {name: any_values(name, shape) for name in others}
