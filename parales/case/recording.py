"""[output] and [statistics]: what a run writes down."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from parales import limits, values
from parales.case.keys import Keys
from parales.case.mesh import Mesh

_MOST_RECORDS = 1e8  # of a plane or of the profiles


class PlaneOutput(NamedTuple):
    normal: str
    position: float
    interval: float | None
    every: int | None
    pressure: bool
    gradients: bool


class ProfileOutput(NamedTuple):
    axes: tuple[str, ...]
    interval: float | None
    every: int | None


class Output(NamedTuple):
    snapshots: tuple[float, ...]  # rising; any after time.end wait for a longer run
    probes: tuple[tuple[float, ...], ...]
    checkpoint_steps: int  # 0 for none by step count
    checkpoint_minutes: float
    keep_checkpoints: int
    snapshot_interval: float | None
    planes: Mapping[str, PlaneOutput]
    profiles: ProfileOutput | None


class Statistics(NamedTuple):
    start: float
    axes: tuple[str, ...]
    every: int | Literal["auto"]
    batches: int
    budgets: bool


def read_output(keys: Keys, mesh: Mesh, periodic: Sequence[bool], end: float | None) -> Output:
    """`end` is None for a steady solve."""
    dimension = len(mesh.box)
    times = values.several(values.not_negative, "times", 0, limits.SNAPSHOTS)
    point = values.several(values.real, "coordinates", dimension, dimension)
    return Output(
        snapshots=tuple(sorted(set(keys.read("snapshots", times, [])))),
        probes=keys.read("probes", values.several(point, "points", 0, limits.PROBES), []),
        checkpoint_steps=keys.read("checkpoint_steps", values.whole(0), 0),
        checkpoint_minutes=keys.read("checkpoint_minutes", values.positive, 15),
        keep_checkpoints=keys.read("keep_checkpoints", values.whole(1), 3),
        snapshot_interval=_read_interval(keys, "snapshot_interval", end, limits.SNAPSHOTS),
        planes=_read_planes(keys.table("planes", None), mesh, end),
        profiles=_read_profiles(keys, mesh, periodic, end) if "profiles" in keys else None,
    )


def read_statistics(keys: Keys, mesh: Mesh, periodic: Sequence[bool]) -> Statistics:
    return Statistics(
        start=keys.read("start", values.not_negative, 0),
        axes=_read_axes(keys, mesh, periodic),
        every=keys.read("every", values.auto_or(values.whole(1)), "auto"),
        batches=keys.read("batches", values.whole(2, 1000), 8),
        budgets=keys.read("budgets", values.flag, False),
    )


def _read_axes(keys: Keys, mesh: Mesh, periodic: Sequence[bool]) -> tuple[str, ...]:
    """The axes to average over."""
    names = values.several(values.choice(*mesh.axes), "axis names", 0, len(mesh.box))
    default = [axis for axis, wraps in zip(mesh.axes, periodic, strict=True) if wraps]
    return tuple(sorted(set(keys.read("axes", names, default))))


def _read_interval(keys: Keys, name: str, end: float | None, most: float) -> float | None:
    interval = keys.optional(name, values.positive)
    if interval is not None and end is None:
        raise keys.error(name, "a steady solve has only its final state. Remove this key.")
    if interval is not None and end is not None and end > most * interval:
        raise keys.error(name, f"it would come over {most:g} times before time.end. Raise it.")
    return interval


def _read_schedule(keys: Keys, end: float | None, default: int) -> tuple[float | None, int | None]:
    """An interval of time, or else a number of steps."""
    if "interval" not in keys:
        return None, keys.read("every", values.whole(1), default)
    keys.one_of("interval", "every")
    return _read_interval(keys, "interval", end, _MOST_RECORDS), None


def _read_planes(keys: Keys, mesh: Mesh, end: float | None) -> dict[str, PlaneOutput]:
    for name in keys.given:
        if name in PlaneOutput._fields and not isinstance(keys.given[name], Mapping):
            raise keys.error("", 'each needs a name, as in planes.inlet = { normal = "x", ... }.')
        if not re.fullmatch(r"\w[\w-]{0,59}", name):
            raise keys.error(name, "cannot name a file. Use up to 60 letters, digits, _ and -.")
    return {
        name: _read_plane(keys.table(name, PlaneOutput._fields), mesh, end) for name in keys.given
    }


def _read_plane(keys: Keys, mesh: Mesh, end: float | None) -> PlaneOutput:
    if len(mesh.box) == 2 and values.is_word(keys.given.get("normal"), "z"):
        raise keys.error("normal", "that is the whole of a 2-D flow. Use output.snapshot_interval.")
    normal = keys.read("normal", values.choice(*mesh.axes), example='"x"')
    low, high = mesh.box[mesh.axes.index(normal)]
    position = keys.read("position", values.real, (low + high) / 2)
    if abs(position - min(max(position, low), high)) > 1e-12 * (high - low):
        raise keys.error(
            "position",
            f"{normal} = {position:.10g} is outside the box's [{low:.10g}, {high:.10g}]. "
            "Move it inside.",
        )
    return PlaneOutput(
        normal,
        position,
        *_read_schedule(keys, end, default=1),
        pressure=keys.read("pressure", values.flag, False),
        gradients=keys.read("gradients", values.flag, False),
    )


def _read_profiles(
    output: Keys, mesh: Mesh, periodic: Sequence[bool], end: float | None
) -> ProfileOutput:
    keys = output.table("profiles", ProfileOutput._fields)
    if not (axes := _read_axes(keys, mesh, periodic)):
        raise keys.error("axes", 'needs an axis to average over, as in axes = ["x"].')
    return ProfileOutput(axes, *_read_schedule(keys, end, default=10))
