"""Checkpoints and snapshots. docs/formats.md describes the format, which may only ever grow."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.arrays import Array
from parales.errors import DivergedError
from parales.parallel.communicator import Communicator
from parales.space import Field, Space
from parales.splines import Axis
from parales.stepping.solver import VELOCITY_NAMES, Solver, State
from parales.storage.hdf5 import Block, DamagedFileError, Reader, write_file

if TYPE_CHECKING:
    from parales.case import Case

__all__ = ["DamagedFileError", "StateFile", "visible_state", "write_state"]


def visible_state(solver: Solver) -> State:
    """What a snapshot holds: velocity, pressure and scalars, as live views. Collective."""
    velocity = dict(zip(VELOCITY_NAMES, solver.velocity, strict=False))
    return State(solver.time, solver.step, {**velocity, "p": solver.pressure(), **solver.scalars})


def write_state(
    path: str | PathLike[str],
    state: State,
    case: "Case",
    kind: str = "snapshot",
    extras: Mapping[str, Block | Array | str] | None = None,
) -> None:
    """Write a finite state, whole or not at all, with any `extras` beside it. Collective."""
    space, shift = state.fields["u"].space, state.fields["u"].shift
    finite = np.array([np.isfinite(field.owned).all() for field in state.fields.values()], float)
    for name, sound in zip(state.fields, space.comm.min(finite), strict=True):
        if not sound:
            raise DivergedError(f"{name} is not finite at t = {state.time:g}, so it was not saved.")
    header = {"kind": kind, "time": float(state.time), "step": int(state.step)}
    mesh = {"degree": space.degree, "continuity": space.axes[0].continuity}
    attributes: dict[str, Any] = {
        "/": {**header, **mesh, "mapped": int(case.mesh.map is not None)},
        "numbers": dict(state.numbers),
    }
    datasets: dict[str, Block | Array | str] = {"case": case.to_toml(), **(extras or {})}
    for name, axis in zip("xyz", space.axes, strict=False):
        attributes[f"axes/{name}"] = {"periodic": int(axis.periodic)}
        if moved := shift["xyz".index(name)]:
            attributes[f"axes/{name}"]["shift"] = float(moved)
        datasets[f"axes/{name}/breakpoints"] = axis.breakpoints
        datasets |= {f"axes/{name}/knots_{basis.degree}": basis.knots for basis in axis.bases}
    for name, field in state.fields.items():
        attributes[f"fields/{name}"] = {"degrees": [space.degree + extra for extra in field.kinds]}
        datasets[f"fields/{name}"] = Block.of(field)
    write_file(Path(path), space.comm, attributes, datasets)


class StateFile:
    """A checkpoint or a snapshot, for any number of ranks to read.

    Opening reads the header alone. It is collective, like `read`, unless `comm` is left out.
    Either raises the same error on every rank, with the file's name, if the file is not sound.
    """

    def __init__(self, path: str | PathLike[str], comm: Communicator | None = None) -> None:
        self.path, self.comm = Path(path), comm or Communicator()
        self.reader = reader = Reader(self.path, self.comm)
        header = reader.attributes["/"]
        if header.get("kind") not in ("checkpoint", "snapshot"):
            raise DamagedFileError(f"{self.path} is neither a checkpoint nor a snapshot")
        axes = [f"axes/{name}" for name in "xyz" if f"axes/{name}" in reader.attributes]
        arrays = reader.arrays(
            [name for name in reader.shapes if name.startswith(("case", "axes/"))]
        )
        try:
            self.kind: str = header["kind"]
            self.time: float = header["time"]
            self.step: int = header["step"]
            self.case_text: str = arrays["case"].item().decode()
            self.axes = tuple(
                Axis(
                    arrays[f"{name}/breakpoints"],
                    header["degree"],
                    header["continuity"],
                    bool(reader.attributes[name]["periodic"]),
                )
                for name in axes
            )
            self._kinds = {
                name.removeprefix("fields/"): tuple(d - header["degree"] for d in entry["degrees"])
                for name, entry in reader.attributes.items()
                if name.startswith("fields/")
            }
        except KeyError as missing:
            raise reader.damaged(f"it has no {missing.args[0]}") from None
        if len(axes) < 2 or not self._kinds.keys() >= set(VELOCITY_NAMES[: len(axes)]):
            raise reader.damaged("it has no velocity")
        self._shift = np.array([reader.attributes[name].get("shift", 0.0) for name in axes])
        self.field_names = tuple(self._kinds)

    def __repr__(self) -> str:
        return f"StateFile({str(self.path)!r}: {self.kind} at t = {self.time:g})"

    def space(self, grid: tuple[int, ...] | None = None) -> Space:
        """The file's own space, shared out over the ranks that opened it."""
        return Space(self.axes, self.comm, grid)

    def fits(self, space: Space) -> bool:
        """Whether `space` has the file's mesh and degree, to round-off."""
        return len(self.axes) == space.dimension and all(
            (own.degree, own.continuity, own.periodic, own.elements)
            == (other.degree, other.continuity, other.periodic, other.elements)
            and np.allclose(own.breakpoints, other.breakpoints, rtol=1e-12, atol=1e-12 * own.length)
            for own, other in zip(self.axes, space.axes, strict=True)
        )

    def read(self, space: Space | None = None, names: Iterable[str] | None = None) -> State:
        """All fields or the named ones, with checksums verified and halos current."""
        space = space or self.space()
        fields = {
            name: Field(space, self._kinds[name], None, self._shift)
            for name in names or self.field_names
        }
        self.reader.fill({f"fields/{name}": Block.of(field) for name, field in fields.items()})
        for field in fields.values():
            field.update_halo()
        return State(self.time, self.step, fields, self.reader.attributes.get("numbers", {}))
