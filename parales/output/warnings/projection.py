"""A projection that removes much of the initial velocity."""

from collections.abc import Iterator

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.output.warnings.monitor import Monitor, Row, Warnings
from parales.stepping.solver import VELOCITY_NAMES

_TOPIC = "initial projection"
_MOST_LOST = 0.1  # of the energy
_LEAST_OF_SPECTRUM = 0.2
_POINTS = {2: 48, 3: 14}  # along an axis


class InitialProjection(Monitor):
    """Compares the velocity that the run starts from, u, with the one that was given, g.

    The share that was lost is 1 - (u, g)/(g, g), on a sample of points. For an orthogonal
    projection that is the share of the energy.
    """

    def at_start(self) -> Warnings:
        yield from _spectrum_warnings(self.case)
        initial, sums = self.case.initial, np.zeros(3)
        for components, lines, array in self._samples():
            if all(map(len, lines)):
                metric = self.geometry().at(np.ix_(*lines))
                formulas = metric.stack([f(**metric.coordinates, t=0.0) for f in initial.velocity])
                kept = metric.velocity([field.on_grid(lines) for field in self.solver.velocity])
                given, kept = formulas[components] + array, kept[components]
                pairs = (given, given), (given, kept), (kept, kept)
                sums += [np.sum(metric.volume * left * right) for left, right in pairs]
        given_square, product, kept_square = self.comm.sum(sums)
        # A random field would add noise to the product, but it can only add to the energy.
        remains = kept_square if initial.random else product
        if given_square and remains < (1 - _MOST_LOST) * given_square:
            key = "initial.velocity" if initial.array is None else "initial.array"
            yield _TOPIC, _describe(self.case, key, min(1 - remains / given_square, 1))

    def _samples(self) -> Iterator[tuple[list[int], list[Array], Array | float]]:
        """Some components, this rank's part of a grid, and `initial.array` on that grid."""
        space, count = self.solver.space, _POINTS[self.case.dimension]
        if self.case.initial.array is None:
            shares = np.sort(np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2 % 1)
            lines = [axis.breakpoints[0] + axis.length * shares for axis in space.axes]
            own = [line[self._mine(axis, line)] for axis, line in enumerate(lines)]
            yield list(range(space.dimension)), own, 0.0
            return
        from parales.initial.gridded_file import open_gridded

        with open_gridded(self.case, space.axes) as file:
            for component, name in enumerate(VELOCITY_NAMES[: space.dimension]):
                if (gridded := file.fields.get(name)) is None:
                    continue
                picks = []
                for axis, line in enumerate(gridded.lines):
                    spread = np.unique((np.arange(count) + 0.5) * len(line) // count).astype(int)
                    picks.append(spread[self._mine(axis, line[spread])])
                if all(map(len, picks)):
                    window = [slice(pick[0], pick[-1] + 1) for pick in picks[1:]]
                    within = np.ix_(*(pick - pick[0] for pick in picks[1:]))
                    planes = (gridded.read([slice(i, i + 1), *window])[0] for i in picks[0])
                    lines = [line[pick] for line, pick in zip(gridded.lines, picks, strict=True)]
                    yield [component], lines, np.array([plane[within] for plane in planes])

    def _mine(self, axis: int, line: Array) -> Array:
        ends = self.solver.space.segments[axis].breakpoints
        return np.asarray((line >= ends[0]) & (line < ends[-1]))


def transfer_warnings(case: Case, given_energy: float, row: Row) -> Warnings:
    """For `initial.from_run`, whose flow had this energy on its own mesh."""
    if row["energy"] < (1 - _MOST_LOST) * given_energy:
        yield _TOPIC, _describe(case, "initial.from_run", 1 - row["energy"] / given_energy)


def _spectrum_warnings(case: Case) -> Warnings:
    """An LES leaves out the end of its spectrum, but not nearly all of it."""
    random = case.initial.random
    if random is None or random.rms is not None:
        return
    from parales.initial.random_field import energy_spectrum

    per_length = np.array(case.elements) / np.ptp(case.box, axis=1)
    cutoff = np.pi * per_length.min() * (case.degree - case.continuity)
    k = cutoff * (np.arange(400) + 0.5) / 50
    try:
        energy = energy_spectrum(random, k)
    except InputError:  # it need not be valid beyond the mesh
        return
    if (kept := energy[k < cutoff].sum()) < _LEAST_OF_SPECTRUM * energy.sum():
        yield (
            "initial spectrum",
            f"The projection of initial.random keeps at most {kept / energy.sum():.1%} of its "
            f"energy: the rest lies beyond the mesh's cut-off, k = {cutoff:.4g}. Give k in radians "
            "per unit length, or raise mesh.elements.",
        )


def _describe(case: Case, key: str, lost: float) -> str:
    causes = ["is too fine for the mesh"]
    if case.initial.from_run is None:
        causes.append("is not divergence-free, as when its components or axes are swapped")
    if not all(case.periodic):
        causes.append("has another flow through a face than the boundary allows")
    if case.fluid.bulk_velocity is not None:
        causes.append("has another mean than fluid.bulk_velocity")
    return (
        f"The projection of the initial velocity removed {lost:.0%} of its energy, so the run "
        f"starts from another flow than the one given. That field {', or '.join(causes)}. "
        f"Check {key}, or raise mesh.elements."
    )
