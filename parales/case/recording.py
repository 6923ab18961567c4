"""[output] and [statistics]: what a run writes down."""

from typing import NamedTuple

from parales import limits
from parales.case import values
from parales.case.keys import Keys
from parales.case.mesh import Mesh


class Output(NamedTuple):
    snapshots: tuple[float, ...]  # rising; any after time.end wait for a longer run
    probes: tuple[tuple[float, ...], ...]
    checkpoint_steps: int  # 0 for none by step count
    checkpoint_minutes: float
    keep_checkpoints: int


class Statistics(NamedTuple):
    start: float
    axes: tuple[str, ...]
    every: int
    batches: int


def read_output(keys: Keys, mesh: Mesh) -> Output:
    dimension = len(mesh.box)
    times = values.several(values.not_negative, "times", 0, limits.SNAPSHOTS)
    point = values.several(values.real, "coordinates", dimension, dimension)
    return Output(
        snapshots=tuple(sorted(set(keys.read("snapshots", times, [])))),
        probes=keys.read("probes", values.several(point, "points", 0, limits.PROBES), []),
        checkpoint_steps=keys.read("checkpoint_steps", values.whole(0), 0),
        checkpoint_minutes=keys.read("checkpoint_minutes", values.positive, 15),
        keep_checkpoints=keys.read("keep_checkpoints", values.whole(1), 3),
    )


def read_statistics(keys: Keys, mesh: Mesh, periodic: list[str]) -> Statistics:
    names = values.several(values.choice(*mesh.axes), "axis names", 0, len(mesh.box))
    return Statistics(
        start=keys.read("start", values.not_negative, 0),
        axes=tuple(sorted(set(keys.read("axes", names, periodic)))),
        every=keys.read("every", values.whole(1), 10),
        batches=keys.read("batches", values.whole(2, 1000), 8),
    )
