"""Curves to compare a run with: published tables, and the DNS that ships with ParaLES."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.readers.columns import Column, ColumnChoice, ReferenceTable, is_a, spectrum_columns
from parales.readers.names import meaning
from parales.terms.buoyancy import buoyant_scalars
from parales.terms.rotation import Rotation

PathName = str | PathLike[str]

DNS = Path(__file__).parent / "dns"
DNS_LABEL = "ParaLES DNS"
DNS_SPECTRUM_TIME = 9.0
ERROR_WINDOW_END = 10.0


@dataclass(frozen=True)
class Curve:
    """A labelled function, sorted by its argument."""

    label: str
    x: Array
    y: Array
    note: str = ""  # which columns of which table it is

    @classmethod
    def of(cls, table: ReferenceTable, x: Array, y: Array, label: str | None = None) -> "Curve":
        order = np.argsort(x, kind="stable")
        order = order[np.isfinite(x + y)[order]]  # less the padding of a short column
        note = "" if table.path.parent == DNS else table.note
        return cls(label or table.path.name, x[order], y[order], note)

    def where(self, kept: Array) -> "Curve":
        return Curve(self.label, self.x[kept], self.y[kept], self.note)


@dataclass(frozen=True)
class History:
    dissipation: Curve
    energy: Curve | None


def read_history(
    path: PathName,
    label: str | None = None,
    columns: ColumnChoice | None = None,
    viscosity: float | None = None,
) -> History:
    """Dissipation and any energy against time. With no header: `t, [energy,] dissipation, ...`."""
    table = ReferenceTable(path, [("t", "dissipation"), ("t", "energy", "dissipation")], columns)
    flow = {} if viscosity is None else _reynolds(viscosity)
    time = table.find("t", is_a("t"), table.unnamed(1))
    energy = table.find("energy", is_a("energy"), is_a("tke", "k"), parameters=flow)
    # −dE/dt is the total, where a table has the viscous dissipation too.
    rate = table.find(
        "dissipation",
        is_a("dedt"),
        lambda column: column.meaning.stem in ("epst", "epsilont", "totaldissipation"),
        is_a("dissipation"),
        _only_a_reynolds_number,
        table.unnamed(2),
        parameters=flow,
    )
    dissipation = _dissipation_curve(table, time, rate, label)
    if time is None or energy is None:
        return History(dissipation, None)
    return History(dissipation, Curve.of(table, time.values, energy.values, label))


def read_spectra(
    path: PathName,
    times: Sequence[float],
    columns: ColumnChoice | None = None,
    label: str | None = None,
) -> list[Curve]:
    """E(k) against k: one curve, or one for each of `times` that the table has a column for."""
    layouts = [("k", "E"), ("k", *(f"E t={time:.7g}" for time in times))]
    table = ReferenceTable(path, layouts[: 1 + (columns is not None and len(times) > 1)], columns)
    k, energies = spectrum_columns(table, times)
    return [Curve.of(table, k, energy, label) for energy in energies]


def read_resolved_dissipation(
    path: PathName, label: str | None = None, columns: ColumnChoice | None = None
) -> Curve:
    """A resolved or filtered dissipation against time. With no header: the first two columns."""
    table = ReferenceTable(path, [("t", "dissipation")], columns)
    time = table.find("t", is_a("t"), table.unnamed(1))
    rate = table.find(
        "dissipation",
        lambda column: "filtered" in column.meaning.stem,
        lambda column: "resolved" in column.meaning.stem,
        lambda column: column.meaning.stem in ("eps", "epsilon"),
        is_a("dissipation"),
        is_a("dedt"),
        table.unnamed(2),
    )
    return _dissipation_curve(table, time, rate, label)


def _dissipation_curve(
    table: ReferenceTable, time: Column | None, rate: Column | None, label: str | None
) -> Curve:
    if time is None or rate is None:
        raise table.refusal(f"none is clearly the {'time' if time is None else 'dissipation'}")
    # Tables write both dE/dt and −dE/dt for either sign; a dissipation is positive on the whole.
    sign = -1 if rate.meaning.quantity == "dedt" and np.nansum(rate.values) < 0 else 1
    return Curve.of(table, time.values, sign * rate.values, label)


def read_profiles(
    path: PathName,
    coordinate: str,
    quantities: Sequence[str],
    viscosity: float,
    columns: ColumnChoice | None = None,
) -> dict[str, Curve]:
    """Those of `quantities` that a table holds, against `coordinate`: x, y, z, t or the distance s.

    Values that are not named, or named only by their Reynolds number, are the first quantity.
    """
    layouts = [(coordinate, *quantities[: count + 1]) for count in range(len(quantities))]
    table = ReferenceTable(path, layouts if columns is not None else layouts[:1], columns)
    general = ("x", "y", "z", "r") if coordinate == "s" else ("s", "r") * (coordinate != "t")
    position = table.find(
        coordinate,
        lambda column: column.name == coordinate and is_a(coordinate)(column),
        lambda column: is_a(coordinate)(column) and column.meaning.scale != "+",
        is_a(coordinate),
        lambda column: is_a(*general)(column) and column.number == 1,
        table.unnamed(1),
    )
    if position is None:
        raise table.refusal(f"none is clearly {coordinate}, which the curve is drawn against")
    flow = _reynolds(viscosity)
    found = {name: table.find(name, *_tests_for(name), parameters=flow) for name in quantities}
    if not any(found.values()):
        name = quantities[0]
        velocity = is_a("velocity") if name in ("u", "v", "w", "speed") else is_a()
        tests = _only_a_reynolds_number, velocity, table.unnamed(2)
        found[name] = table.find(name, *tests, parameters=flow)
    if not any(found.values()):
        raise table.refusal(f"none is clearly {' or '.join(quantities)}")
    return {
        name: Curve.of(table, position.values, column.values * (-1) ** column.meaning.negated)
        for name, column in found.items()
        if column
    }


def _tests_for(quantity: str) -> list[Callable[[Column], bool]]:
    """A column of this very name, then of the same meaning: unscaled, then in any scale."""
    wanted = meaning(quantity)
    is_definite = wanted.quantity not in (None, "derivative", "variance")

    def same(column: Column) -> bool:
        own = column.meaning
        if quantity == "T":
            return not own.rms and (own.quantity == "temperature" or own.stem == "t")
        named = own.quantity == wanted.quantity if is_definite else own.stem == wanted.stem
        return named and own.rms == wanted.rms

    return [
        lambda column: column.name == quantity and same(column),
        lambda column: same(column) and not column.meaning.scale,
        lambda column: same(column) and column.meaning.scale != "+",
        same,
    ]


def _only_a_reynolds_number(column: Column) -> bool:
    return column.meaning.reynolds is not None and not column.meaning.stem


def _reynolds(viscosity: float) -> dict[str, float]:
    return {"reynolds": 1 / viscosity if viscosity else math.inf}


def history_for(
    cases: Iterable[Case], path: PathName | None, columns: ColumnChoice | None = None
) -> History | None:
    """The table at `path`; without one, our DNS if it is the flow of every case."""
    cases = list(cases)
    if path is not None:
        return read_history(path, columns=columns, viscosity=cases[0].viscosity)
    return dns_history() if all(map(matches_dns, cases)) else None


def dns_history() -> History:
    return read_history(DNS / "history.csv", DNS_LABEL)


def dns_spectrum() -> Curve:
    return read_spectra(DNS / "spectrum.csv", [], label=DNS_LABEL)[0]


def dns_filtered_dissipation() -> Curve:
    label = f"{DNS_LABEL}, box filter of width π/32"
    return read_resolved_dissipation(DNS / "filtered.csv", label)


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
    if case.bodies or Rotation.applies(case) or buoyant_scalars(case) or case.fluid.bulk_velocity:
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
