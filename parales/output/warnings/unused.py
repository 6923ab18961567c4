"""Keys that a case sets, but that have no effect on its run."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from parales.case import Case, Formula
from parales.case.boundary import PRESCRIBED, ends_of
from parales.case.parameters import names_used
from parales.case.presets import preset_defaults
from parales.case.recording import PlaneOutput, ProfileOutput
from parales.case.source import BUILT_IN
from parales.terms.frame import frame_velocity

#: What has no effect, ending in its dotted key; and why, with the cure.
Unused = Iterator[tuple[str, str]]

#: A key that holds its default is no request: a run's case.toml lists them all.
DEFAULTS: dict[str, Any] = {
    "time.end": 0.0,
    "time.step": "auto",
    "time.cfl": 0.9,
    "time.max_step": "auto",
    "time.rho_infinity": 0.5,
    "time.implicit": "auto",
    "method.walls": "nitsche",
    "method.subgrid_constant": "auto",
    "method.subgrid_prandtl": 0.7,
    "solver.method": "fieldsplit",
    "solver.tolerance": 1e-8,
    "solver.max_iterations": 50,
    "output.snapshots": (),
    "output.checkpoint_steps": 0,
}


def unused_keys(case: Case) -> list[str]:
    """A warning for each. A built-in case answers only for the keys that its user has set."""
    finders = [_of_the_scheme, _of_the_model, _of_the_frame, _after_the_end, _of_records]
    finders += [_of_faces, _of_bodies, _of_formulas, _parameters]
    found = dict(pair for finder in finders for pair in finder(case))
    return [f"{key} has no effect: {why}" for key, why in found.items() if is_users(case, key)]


def is_users(case: Case, subject: str) -> bool:
    """Whether the user wrote the key that ends `subject`, rather than a built-in case."""
    source, key = case._source, f"{subject.split()[-1].casefold()}."
    if source.folder != BUILT_IN.absolute() or key == "statistics.start.":
        return True
    return any(key.startswith(f"{own}.") or own.startswith(key) for own in source.overridden)


def _changed(case: Case, why: str, *keys: str) -> Unused:
    return ((key, why) for key in keys if attrgetter(key)(case) != DEFAULTS[key])


def _of_the_scheme(case: Case) -> Unused:
    time = case.time
    if case.backend != "petsc":
        why = 'it is for PETSc. Remove it, or set solver.backend = "petsc".'
        yield from _changed(case, why, "solver.method")
    if time.scheme == "steady":
        keys = [key for key in DEFAULTS if key.startswith(("time.", "output."))]
        why = 'a steady solve takes no time steps. Remove it, or set time.scheme = "auto".'
        yield from _changed(case, why, *keys)
        return
    if time.step != "auto":
        why = 'time.step is fixed. Remove it, or set time.step = "auto".'
        yield from _changed(case, why, "time.cfl", "time.max_step")
    if time.scheme == "generalized-alpha":
        why = '"generalized-alpha" treats every term alike. Remove it.'
        yield from _changed(case, why, "time.implicit")
        return
    why = 'it is for time.scheme = "generalized-alpha". Remove it, or choose that scheme.'
    yield from _changed(case, why, "time.rho_infinity", "solver.tolerance", "solver.max_iterations")
    diffuses = case.viscosity or any(scalar.diffusivity for scalar in case.scalars.values())
    if time.implicit is True and not diffuses:
        yield "time.implicit", "nothing diffuses. Remove it."


def _of_the_model(case: Case) -> Unused:
    method = case.method
    defaults = preset_defaults(method.preset, case.degree)["method"]
    if defaults and all(getattr(method, name) != value for name, value in defaults.items()):
        keys = ", ".join(f"method.{name}" for name in defaults)
        yield "method.preset", f"it sets only defaults, and the case gives {keys}. Remove those."
    if method.subgrid == "none":
        why = "there is no subgrid model. Remove it, or set method.subgrid."
        yield from _changed(case, why, "method.subgrid_constant", "method.subgrid_prandtl")
    elif not case.scalars:
        yield from _changed(case, "there is no scalar. Remove it.", "method.subgrid_prandtl")


def _of_the_frame(case: Case) -> Unused:
    """Under the preset, "auto" is only a default."""
    if case.method.frame == "auto" and case.method.preset != "les":
        formulas = (formula for data in _data(case).values() for formula in data)
        if not frame_velocity(case, formulas).any():
            yield (
                "method.frame",
                '"auto" finds no steady mean flow along an axis that can move. Give the velocity '
                "of the mesh as a vector, or remove it.",
            )


def _of_records(case: Case) -> Unused:
    output, end = case.output, case.time.end
    streams: dict[str, PlaneOutput | ProfileOutput]
    streams = {f"output.planes.{name}": plane for name, plane in output.planes.items()}
    streams |= {"output.profiles": output.profiles} if output.profiles else {}
    intervals = {f"{key}.interval": stream.interval for key, stream in streams.items()}
    intervals["output.snapshot_interval"] = output.snapshot_interval
    for key, interval in intervals.items():
        if interval is not None and interval > end * (1 + 1e-12):
            yield key, f"the run ends at t = {end:g}, before it comes. Lower it, or raise time.end."
    for key, stream in streams.items() if case.time.scheme == "steady" else ():
        if stream.every != (10 if key == "output.profiles" else 1):
            yield f"{key}.every", "a steady solve records its final state alone. Remove it."


def _of_bodies(case: Case) -> Unused:
    for name, body in case.bodies.items():
        if not case.viscosity and not all(part.is_zero for part in body.velocity):
            why = "with no viscosity, the fluid slips freely along a body. Remove it."
            yield f"bodies.{name}.velocity", why


def _after_the_end(case: Case) -> Unused:
    end = case.time.end
    if case.time.scheme == "steady":
        return
    if case.statistics is not None and case.statistics.start >= end:
        yield (
            "statistics.start",
            f"the run ends at t = {end:g}, so nothing is averaged. Lower it, or raise time.end.",
        )
    if late := [time for time in case.output.snapshots if time > end * (1 + 1e-12)]:
        yield (
            f"Each time from {late[0]:g} on in output.snapshots",
            f"the run ends at t = {end:g}. Remove those times, or raise time.end.",
        )


def _of_faces(case: Case) -> Unused:
    if not ends_of(case, *PRESCRIBED):
        yield from _changed(case, "no face is a wall or an inflow. Remove it.", "method.walls")
    tables = {"boundary": case._written["boundary"]} | {
        f"scalars.{name}.boundary": table["boundary"]
        for name, table in case._written.get("scalars", {}).items()
    }
    for path, table in tables.items():
        for axis in case.mesh.axes:
            both, *ends = (table.get(f"{axis}{end}") for end in ("", "_min", "_max"))
            if both and all(ends) and not any(_inherits(end, both) for end in ends):
                yield f"{path}.{axis}", f"{axis}_min and {axis}_max both override it. Set those."
    for name, face in case.boundary.items():
        weak = face.kind == "wall" and face.model != "log-law"
        if weak and not case.viscosity and not case.has_strong_walls:
            key = name if name in tables["boundary"] else name[0]
            why = 'with no viscosity, the fluid slips freely along a wall. Make it "slip".'
            yield f"boundary.{key}", why
        for title, scalar in case.scalars.items():
            held = scalar.boundary[name].kind == "value" and face.kind in ("wall", "slip")
            if held and not scalar.diffusivity and face.model != "log-law":
                path = f"scalars.{title}.boundary"
                key = name if name in tables[path] else name[0]
                why = "with no diffusivity, no value crosses a closed face. Give a flux instead."
                yield f"{path}.{key}", why


def _inherits(end: Any, both: Any) -> bool:
    """Whether one end's entry keeps what its axis gives: it may have taken just the kind."""
    kept = {"kind": both} if isinstance(both, str) else both
    return bool(kept.items() <= ({"kind": end} if isinstance(end, str) else end).items())


def _of_formulas(case: Case) -> Unused:
    push = case.force[0]
    if case.fluid.bulk_velocity is not None and not push.is_zero and push.variables <= {"t"}:
        yield (
            "The x component of fluid.force",
            "fluid.bulk_velocity holds the flow rate, whatever uniform force acts along x. "
            "Keep one of the two.",
        )
    if case.time.scheme != "steady":
        return
    for key, formulas in _data(case).items():
        if any("t" in formula.variables for formula in formulas):
            yield (
                f"The t in {key}",
                'a steady solve takes t = 0. Remove it, or set time.scheme = "auto".',
            )


def _data(case: Case) -> dict[str, tuple[Formula, ...]]:
    """The formulas that drive the flow, by their keys."""
    data = {f"boundary.{name}.velocity": face.velocity for name, face in case.boundary.items()}
    data["fluid.force"] = case.force
    if case.fluid.bulk_velocity is not None:
        data["fluid.bulk_velocity"] = (Formula(case.fluid.bulk_velocity),)
    for name, scalar in case.scalars.items():
        data[f"scalars.{name}.source"] = (scalar.source,)
        data[f"scalars.{name}.boundary"] = tuple(face.formula for face in scalar.boundary.values())
    return data


def _parameters(case: Case) -> Unused:
    if case.parameters and not case.has_callables:  # a callable may read case.parameters
        for name in sorted(case.parameters.keys() - names_used(case._written)):
            yield f"parameters.{name}", "no formula uses it. Use it, or remove it."
