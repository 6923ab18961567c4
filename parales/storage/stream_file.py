"""A stream of output against time: NAME.h5 describes it, and NAME.npy holds its records."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array, apply_along
from parales.case import Case
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.splines import Axis
from parales.storage.hdf5 import Reader, write_file
from parales.storage.record_log import RecordLog

_ON_FACET = 1e-9  # as a fraction of the element


class StreamDescription(NamedTuple):
    #: What is recorded, such as a plane's position. Other settings need another file.
    settings: dict[str, Any]
    #: The arrays in each record.
    shapes: Mapping[str, Sequence[int]]
    #: Those that do not change, such as coordinates.
    constants: Mapping[str, Array]

    def create(self, path: Path, case: Case) -> RecordLog:
        """Write the description at `path`, and an empty log beside it. Not collective."""
        log = RecordLog(path.with_suffix(".npy"), self.shapes)
        path.parent.mkdir(exist_ok=True)
        log.begin()
        texts = {"case": case.to_toml(), "record": json.dumps(self.shapes)}
        write_file(path, Communicator(), {"/": self.settings}, {**texts, **self.constants})
        return log


class StreamFile:
    """A stream, opened for reading by any one rank. It holds the records that were there then."""

    def __init__(self, path: Path) -> None:
        reader = Reader(path, Communicator())
        self.path, self.settings = path, reader.attributes["/"]
        self.constants = reader.arrays(list(reader.shapes))
        if "record" not in self.constants:
            raise reader.damaged("it describes no stream")
        self._case_text = self.constants.pop("case").item().decode()
        shapes = json.loads(self.constants.pop("record").item())
        self.shapes = {name: tuple(shape) for name, shape in shapes.items()}
        self.log = RecordLog(path.with_suffix(".npy"), self.shapes)
        if not self.log.path.is_file():
            raise reader.damaged(f"its records, {self.log.path.name}, are missing")

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def case(self) -> Case:
        return Case.from_toml(self._case_text)

    @property
    def steps(self) -> Array:
        return self._clock[0]

    @property
    def times(self) -> Array:
        return self._clock[1]

    def matches(self, description: StreamDescription) -> bool:
        same_settings = description.settings.items() <= self.settings.items()
        return same_settings and list(self.shapes.items()) == list(description.shapes.items())

    def record(self, frame: int) -> Any:
        """The record of one time. A negative `frame` counts from the end."""
        if not -len(self) <= frame < len(self):
            raise InputError(f"{self.log.path} has {len(self)} frames, so none is number {frame}.")
        return self.log.read(frame % len(self))

    @cached_property
    def _clock(self) -> tuple[Array, Array]:
        return self.log.clock()


class PlaneFile(StreamFile):
    """The splines that the fields leave on a plane of the box, at a series of times."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        settings = self.settings
        self.name, (degree, continuity) = path.stem, settings["spline"]
        self.normal: str = settings["normal"]
        self.position: float = settings["position"]
        #: Every axis of the mesh, the normal included.
        self.mesh_axes = tuple(
            Axis(self.constants[f"axes/{name}/breakpoints"], degree, continuity, bool(periodic))
            for name, periodic in zip("xyz", settings["periodic"], strict=False)
        )
        #: The names of the axes that lie in the plane.
        self.axes = "xyz"[: len(self.mesh_axes)].replace(self.normal, "")
        self.fields = tuple(n.removeprefix("fields/") for n in self.shapes if "fields/" in n)

    def evaluate(
        self, record: Any, field: str, lines: Sequence[ArrayLike], along: str | None = None
    ) -> Array:
        """A field on the grid of `lines`, one for each of `axes`, in the frame of the laboratory.

        `along` names an axis to differentiate along; the result is NaN if that is the normal and
        the plane has no gradients. On a curved domain, all is in terms of the box.
        """
        name = f"normal_derivatives/{field}" if along == self.normal else f"fields/{field}"
        if name not in self.shapes:
            return np.full([np.size(line) for line in lines], np.nan)
        values: Array = record[name]
        for place, (letter, line) in enumerate(zip(self.axes, lines, strict=True)):
            index = "xyz".index(letter)
            axis, kind = self.mesh_axes[index], int(field == "uvw"[index])
            basis, points = axis.bases[kind], np.ravel(line) - record["shift"][index]
            matrix, rows = np.zeros((len(points), basis.size)), np.arange(len(points))[:, None]
            for elements, fractions in both_sides(axis, points):
                weights = basis.values(elements, fractions, int(letter == along)) / 2
                np.add.at(matrix, (rows, basis.functions(elements) % basis.size), weights)
            values = apply_along(matrix, values, place)
        return values


def both_sides(axis: Axis, points: Array) -> list[tuple[Array, Array]]:
    """The elements and fractions of points, seen from below and from above.

    The two differ only on a facet, where their mean is the best value of a derivative that jumps.
    Points go round a periodic axis.
    """
    if axis.periodic:
        points = axis.breakpoints[0] + (points - axis.breakpoints[0]) % axis.length
    elements, fractions = axis.bases[0].locate(points)
    sides = []
    for side in (elements - (fractions < _ON_FACET), elements + (fractions > 1 - _ON_FACET)):
        side = side if axis.periodic else np.clip(side, 0, axis.elements - 1)
        sides.append((side % axis.elements, np.where(side == elements, fractions, side < elements)))
    return sides
