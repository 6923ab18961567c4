"""Curves to compare a run with: published tables, and the DNS that ships with ParaLES."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.readers.tables import read_table

PathName = str | PathLike[str]

DNS = Path(__file__).parent / "dns"
DNS_LABEL = "ParaLES DNS"
DNS_SPECTRUM_TIME = 9.0
DNS_FILTER_WIDTH = math.pi / 32
ERROR_WINDOW_END = 10.0


@dataclass(frozen=True)
class Curve:
    """A labelled function, sorted by its argument."""

    label: str
    x: Array
    y: Array

    @classmethod
    def sorted(cls, label: str, x: Array, y: Array) -> "Curve":
        order = np.argsort(x, kind="stable")
        return cls(label, x[order], y[order])

    def where(self, kept: Array) -> "Curve":
        return Curve(self.label, self.x[kept], self.y[kept])


@dataclass(frozen=True)
class History:
    dissipation: Curve
    energy: Curve | None


def read_columns(path: PathName) -> tuple[Array, list[str]]:
    """The numbers in a table, and its column names in lower case if it has any."""
    table = read_table(Path(path))
    rows, columns = table.values.shape
    if rows < 2 or columns < 2:
        raise InputError(
            f"{path} has {rows} rows of {columns} columns; a reference needs at least 2 of each."
        )
    return table.values, [name.lower() for name in table.names or ()]


def read_curve(path: PathName, label: str | None = None) -> Curve:
    """The second column of a table against its first."""
    values, _ = read_columns(path)
    return Curve.sorted(label or Path(path).name, values[:, 0], values[:, 1])


def read_profile(path: PathName, viscosity: float, label: str | None = None) -> Curve:
    """Position and value. Of columns named Re100, Re400, ..., the one for `viscosity` is taken."""
    values, names = read_columns(path)
    column = 1
    if len(names) > 1 and all(name[:2] == "re" and name[2:].isdigit() for name in names[1:]):
        wanted = f"{1 / viscosity:.0f}" if viscosity else "infinity"
        if f"re{wanted}" not in names:
            given = ", ".join(name[2:] for name in names[1:])
            raise InputError(f"{path} has no column for Re = {wanted}, only for {given}.")
        column = names.index(f"re{wanted}")
    return Curve.sorted(label or Path(path).name, values[:, 0], values[:, column])


def read_history(path: PathName, label: str | None = None) -> History:
    """Read `t, dissipation`, or `t, energy, dissipation, ...`, or columns named as in a history."""
    values, names = read_columns(path)
    if "time" in names and "dissipation" in names:
        time, dissipation = names.index("time"), names.index("dissipation")
        energy = names.index("energy") if "energy" in names else None
    elif values.shape[1] == 2:
        time, energy, dissipation = 0, None, 1
    else:
        time, energy, dissipation = 0, 1, 2

    def curve(column: int) -> Curve:
        return Curve.sorted(label or Path(path).name, values[:, time], values[:, column])

    return History(curve(dissipation), None if energy is None else curve(energy))


def history_for(cases: Iterable[Case], path: PathName | None) -> History | None:
    """The table at `path`; without one, our DNS if it is the flow of every case."""
    if path is not None:
        return read_history(path)
    return dns_history() if all(map(matches_dns, cases)) else None


def dns_history() -> History:
    return read_history(DNS / "history.csv", DNS_LABEL)


def dns_spectrum() -> Curve:
    return read_curve(DNS / "spectrum.csv", DNS_LABEL)


def dns_filtered_dissipation() -> Curve:
    return read_curve(DNS / "filtered.csv", f"{DNS_LABEL}, box filter of width π/32")


def dissipation_error(time: Array, dissipation: Array, reference: Curve) -> float:
    """‖ε − ε_ref‖ / ‖ε_ref‖ at the reference's times up to t = 10, as far as the run has come.

    Not a number if the two share fewer than two times.
    """
    if len(time) < 2:
        return math.nan
    slack = 1e-9
    end = min(time[-1], ERROR_WINDOW_END)
    shared = reference.where((reference.x >= time[0] - slack) & (reference.x <= end + slack))
    if len(shared.x) < 2 or not shared.y.any():
        return math.nan
    difference = np.interp(shared.x, time, dissipation) - shared.y
    return float(np.linalg.norm(difference) / np.linalg.norm(shared.y))


def matches_dns(case: Case) -> bool:
    """Whether the case is the flow of the shipped DNS: the Taylor-Green vortex at Re = 1600."""
    if case.dimension != 3 or not math.isclose(case.viscosity, 1 / 1600) or case.has_callables:
        return False
    extras = case.mesh.map, case.fluid.forcing, case.initial.random, case.initial.array
    if any(extra is not None for extra in extras) or not all(part.is_zero for part in case.force):
        return False
    if not all(_keeps_vortex_symmetry(case, axis) for axis in range(3)):
        return False
    x, y, z = np.random.default_rng(0).uniform(0, np.pi, (3, 8))
    vortex = np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z), 0 * x
    given = [formula(x=x, y=y, z=z, t=0.0) for formula in case.initial.velocity]
    return all(np.allclose(ours, theirs) for ours, theirs in zip(given, vortex, strict=True))


def _keeps_vortex_symmetry(case: Case, axis: int) -> bool:
    lower, upper = case.box[axis]
    if case.periodic[axis]:
        multiples = np.array([(upper - lower) / (2 * np.pi)])
    elif all(case.face(axis, side).kind == "slip" for side in (0, 1)):
        multiples = np.array([lower, upper]) / np.pi
    else:
        return False
    return bool(np.allclose(multiples, np.round(multiples)))
