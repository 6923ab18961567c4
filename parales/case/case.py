"""A whole case, read and checked."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from typing import Any

from parales.arrays import Array
from parales.case import flow, numerics, recording
from parales.case.bodies import read_bodies
from parales.case.boundary import PRESCRIBED, Face, ends_of, face_keys, face_name, read_boundary
from parales.case.checks import check
from parales.case.fingerprints import Fingerprints, differing_keys, fingerprints_of
from parales.case.keys import Keys
from parales.case.manufactured import manufactured_force
from parales.case.mesh import Mesh, read_mesh
from parales.case.parameters import read_parameters, refuse_unused_overrides
from parales.case.presets import preset_defaults
from parales.case.scalars import read_scalars
from parales.case.schema import SECTIONS, all_keys
from parales.case.source import Source, find, parse_toml
from parales.case.writing import differences, keys_where, to_toml
from parales.formula.callables import FROM_ITS_SCRIPT, is_mark
from parales.formula.formula import Formula
from parales.terms.term import Scope
from parales.values import is_word

_PHYSICS = ("mesh", "fluid", "boundary", "initial", "scalars", "bodies", "method")


class Case:
    """What to solve and what to write. It cannot be changed: `replace` makes a new one.

    Each section of the case file is an attribute, as in `case.time.end`.
    """

    def __init__(self, source: Source) -> None:
        """Use `Case.load`."""
        self._source, self.name = source, source.name
        parameters: dict[str, float] = {}
        keys = Keys(source.tables, SECTIONS, source, parameters, all_keys)
        read_parameters(keys.table("parameters", None), into=parameters)
        self.parameters: Mapping[str, float] = parameters
        self.mesh = mesh = read_mesh(keys.table("mesh", Mesh._fields))
        scalars = keys.table("scalars", None)
        scope = Scope(len(mesh.box), mesh.variables, (*"uvw"[: len(mesh.box)], *scalars.given))
        self.fluid = flow.read_fluid(keys.table("fluid", flow.Fluid.keys_in("fluid")), scope)
        self.boundary = read_boundary(keys.table("boundary", face_keys(mesh.axes)), mesh, scope)
        self.initial = flow.read_initial(keys.table("initial", flow.Initial._fields), mesh)
        self.scalars = read_scalars(scalars, mesh, self.boundary, scope)
        self.bodies = read_bodies(keys.table("bodies", None), mesh, self.scalars)
        self.method = numerics.read_method(
            keys.table("method", numerics.Method.keys_in("method")), scope, mesh.degree
        )
        self.solver = numerics.read_solver(keys.table("solver", numerics.SolverSettings._fields))
        time = keys.table("time", numerics.Time._fields)
        time.given = preset_defaults(self.method.preset, mesh.degree)["time"] | time.given
        #: "matrix-free" or "petsc".
        self.backend = self._choose_backend(steady=is_word(time.given.get("scheme"), "steady"))
        self.time = numerics.read_time(time, on_petsc=self.backend == "petsc")
        output = keys.table("output", recording.Output._fields)
        end = None if self.time.scheme == "steady" else self.time.end
        self.output = recording.read_output(output, mesh, self.periodic, end)
        self.statistics = None
        if "statistics" in keys:
            table = keys.table("statistics", recording.Statistics._fields)
            self.statistics = recording.read_statistics(table, mesh, self.periodic)
        self.exact = None
        if "exact" in keys:
            self.exact = flow.read_exact(keys.table("exact", flow.Exact._fields), mesh)
        refuse_unused_overrides(keys)
        self._written, self._notes = keys.written, keys.notes
        check(self, source)
        self._frozen = True

    @classmethod
    def load(
        cls,
        case: "str | PathLike[str] | Mapping[str, Any] | Case",
        overrides: Mapping[str, Any] | None = None,
    ) -> "Case":
        """From a built-in name, a file, or a mapping of sections. Overrides have dotted keys."""
        if isinstance(case, Case):
            source = case._source
        elif isinstance(case, Mapping):
            source = Source(_copied(case))
        else:
            source = Source.from_file(find(case))
        return cls(source.with_overrides(_copied(overrides or {})))

    @classmethod
    def from_toml(cls, text: str, name: str = "case") -> "Case":
        return cls(Source(parse_toml(text, name), name, name, text))

    def replace(self, overrides: Mapping[str, Any]) -> "Case":
        """This case with some keys changed. None removes a key."""
        return self.load(self, overrides)

    def to_toml(self) -> str:
        """The case with its defaults filled in, and a mark in the place of each callable."""
        return to_toml(self._written)

    def __repr__(self) -> str:
        mesh = " x ".join(map(str, self.elements))
        return f"Case({self.name!r}, {mesh} elements, degree {self.degree}, {self.backend})"

    def __setattr__(self, name: str, value: object) -> None:
        if "_frozen" in self.__dict__:
            raise AttributeError("A Case cannot be changed. Use case.replace({'key': value}).")
        super().__setattr__(name, value)

    def _choose_backend(self, steady: bool) -> str:
        if self.solver.backend != "auto":
            return self.solver.backend
        return "petsc" if steady or self.mesh.map or self.has_strong_walls else "matrix-free"

    @property
    def has_strong_walls(self) -> bool:
        return self.method.walls == "strong" and bool(ends_of(self, *PRESCRIBED))

    @property
    def dimension(self) -> int:
        return len(self.mesh.box)

    @property
    def degree(self) -> int:
        return self.mesh.degree

    @property
    def continuity(self) -> int:
        return self.degree - 1 if self.mesh.continuity == "auto" else self.mesh.continuity

    @property
    def elements(self) -> tuple[int, ...]:
        return self.mesh.elements

    @property
    def box(self) -> tuple[tuple[float, float], ...]:
        return self.mesh.box

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple(self.face(axis, 0).kind == "periodic" for axis in range(self.dimension))

    @property
    def viscosity(self) -> float:
        return self.fluid.viscosity

    def breakpoints(self, axis: int) -> Array:
        return self.mesh.breakpoints(axis)

    def face(self, axis: int, side: int) -> Face:
        """The lower (0) or upper (1) end of an axis."""
        return self.boundary[face_name(axis, side)]

    @cached_property
    def force(self) -> tuple[Formula, ...]:
        """The body force, derived from [exact] if it is "manufactured"."""
        if self.fluid.force != "manufactured":
            return tuple(self.fluid.force)
        assert self.exact is not None
        return manufactured_force(*self.exact, self.viscosity, self.fluid.rotation)

    @property
    def has_callables(self) -> bool:
        """Whether part of the case was given in Python, so that only its script can run it."""
        return bool(keys_where(self._written, is_mark))

    def require_callables(self) -> None:
        """Refuse to go on if the case was read back from a file that only marks its callables."""
        if lost := keys_where(self._source.tables, is_mark):
            raise self._source.error(lost[0], FROM_ITS_SCRIPT)

    def physics_differences(self, other: "Case") -> list[str]:
        """The dotted keys by which two cases are not the same flow on the same mesh."""
        found = differences(self._physics(), other._physics())
        if self.has_callables and other.has_callables and "mesh.box" not in found:
            end = min(self.time.end, other.time.end)
            sampled = (case._fingerprints(end) for case in (self, other))
            found += [key for key in differing_keys(*sampled) if key not in found]
        if self.fluid.reynolds and other.fluid.reynolds:
            found = ["fluid.reynolds" if key == "fluid.viscosity" else key for key in found]
        return found and found + differences(self.parameters, other.parameters, "parameters")

    def _fingerprints(self, end: float) -> Fingerprints:
        """Sampled values of the callables that decide the flow, over the times up to `end`."""
        return fingerprints_of(self._physics(), self.mesh, end) if self.has_callables else {}

    def _physics(self) -> dict[str, Any]:
        physics = {name: getattr(self, name) for name in _PHYSICS}
        physics["mesh"] = self.mesh._replace(continuity=self.continuity)
        physics["method"] = self.method._replace(preset=None)  # its keys speak for it
        physics["fluid"] = self.fluid._replace(reynolds=None)
        physics["initial"] = self.initial._replace(array=self._written["initial"].get("array"))
        physics["exact"] = self.exact if self.fluid.force == "manufactured" else None
        return physics


def _copied(value: Any, depth: int = 0) -> Any:
    """Tables and lists of our own, which the caller's later changes cannot reach."""
    if isinstance(value, Mapping) and depth < len(SECTIONS):
        return {key: _copied(entry, depth + 1) for key, entry in value.items()}
    if isinstance(value, list) and depth < len(SECTIONS):
        return [_copied(entry, depth + 1) for entry in value]
    return value
