"""Seeded laminar cases, drawn from every term and boundary, and their error in time.

python -m tests.stepping.laminar 500 runs that many, and prints each one's error. With two
numbers, as in 200 500, it carries on from the first.
"""

import sys

import numpy as np

from parales.errors import InputError, SolverError
from parales.stepping.stepper import Stepper
from tests.solvers import started

GRADINGS = ("s", "s", "s*(1 + s)/2", "(exp(2*s) - 1)/(exp(2) - 1)", "(1 - cos(pi*s))/2")


class Draw:
    """A case on a box of side 2, with speeds up to 1. Its `names` stand for x, y, z, u, v and w."""

    def __init__(self, seed, names="xyzuvw"):
        self.rng = rng = np.random.default_rng(seed)
        self.dimension, self.end = 2 + (seed % 10 == 9), 10 ** rng.uniform(-0.7, 0.4)
        self.axes, self.speeds = names[: self.dimension], names[3 : 3 + self.dimension]

    def maybe(self, chance):
        return self.rng.random() < chance

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def course(self):
        """A function of time."""
        start, width = self.end * self.rng.uniform(0.1, 0.8), 10 ** self.rng.uniform(-2.5, -0.5)
        frequency = 10 ** self.rng.uniform(0, 1.4) / self.end
        return self.one_of(
            "1",
            "1",
            f"sin({frequency}*t)",
            f"cos({frequency}*t)",
            f"({start} < t < {start + width})",
            f"exp(-((t - {start})/{width})**2)",
            f"min(t/{start}, 1)",
            f"(t > {start})",
        )

    def shape(self, axes=None):
        axis = self.one_of(*(axes or self.axes))
        return self.one_of("1", f"(1 + sin(pi*{axis} + {self.rng.uniform(0, 6)}))/2")

    def datum(self, axes=None):
        return f"{self.rng.uniform(-1, 1)}*{self.shape(axes)}*{self.course()}"

    def boundary(self):
        faces, along = {}, self.one_of("periodic", "periodic", "wall", "open")
        for normal, axis in enumerate(self.axes):
            others = self.axes.replace(axis, "")
            if normal == 0 and along == "open":
                inflow = [f"0.5 + 0.4*{self.datum(others)}", *[0] * (self.dimension - 1)]
                faces[f"{axis}_min"] = {"kind": "inflow", "velocity": inflow}
                faces[f"{axis}_max"] = {"kind": "outflow"}
            elif along == "periodic" if normal == 0 else self.maybe(0.2):
                faces[axis] = "periodic"
            else:
                for side in ("min", "max"):
                    face = faces[f"{axis}_{side}"] = {"kind": self.one_of("wall", "wall", "slip")}
                    if face["kind"] == "wall" and self.maybe(0.4):
                        face["velocity"] = [
                            0 if a == axis else self.datum(others) for a in self.axes
                        ]
        return faces

    def fluid(self, boundary):
        rng, force = self.rng, [self.datum() if self.maybe(0.4) else "0" for _ in self.axes]
        if self.maybe(0.35):
            drag = f"{10 ** rng.uniform(-0.5, 2)}*{self.shape()}*abs({self.course()})"
            power = self.one_of("", f"*abs({self.speeds[0]})")
            force = [f"{f} - {drag}*{u}{power}" for f, u in zip(force, self.speeds, strict=True)]
        fluid = {"viscosity": 10 ** rng.uniform(-2, -1), "force": force}
        if self.maybe(0.35):
            spin = rng.normal(size=3) * 10 ** rng.uniform(-0.5, 0.5)
            fluid["rotation"] = (spin * [self.dimension == 3, self.dimension == 3, 1]).tolist()
        if self.axes[0] in boundary and self.maybe(0.25):
            fluid["bulk_velocity"] = f"{rng.uniform(0.2, 0.7)}*{self.course()}"
        return fluid

    def scalar(self, boundary):
        sides = [name for name, face in boundary.items() if face != "periodic" and self.maybe(0.5)]
        sources = ("0", self.datum(), f"-{self.speeds[1]}", f"{self.rng.uniform(1, 8)}*c*(1 - c*c)")
        scalar = {
            "diffusivity": 10 ** self.rng.uniform(-2, -1),
            "initial": self.one_of("0", f"0.3*{self.shape()}", f"{self.axes[1]}/2"),
            "source": self.one_of(*sources),
            "boundary": {s: {self.one_of("value", "value", "flux"): self.datum()} for s in sides},
        }
        if self.maybe(0.5):
            scalar["buoyancy"] = [0, 10 ** self.rng.uniform(-1, 0.5), 0][: self.dimension]
        return scalar

    def case(self):
        rng, boundary, (x, y) = self.rng, self.boundary(), self.axes[:2]
        size = self.one_of(0, rng.uniform(0.1, 0.6))
        eddy = [f"{size}*sin(pi*{x})*cos(pi*{y})", f"-{size}*cos(pi*{x})*sin(pi*{y})", 0]
        closed = [axis for axis in self.axes if axis not in boundary]
        case = {
            "mesh": {
                "box": [[0, 2]] * self.dimension,
                "elements": rng.integers(
                    *((5, 9) if self.dimension == 2 else (4, 6)), len(self.axes)
                ).tolist(),
                "degree": self.one_of(1, 2) if self.dimension == 2 else 1,
                "grading": {axis: self.one_of(*GRADINGS) for axis in closed},
            },
            "fluid": self.fluid(boundary),
            "boundary": boundary,
            "initial": {"velocity": eddy[: self.dimension]},
            "time": {"end": self.end},
        }
        if self.maybe(0.5):
            case["scalars"] = {"c": self.scalar(boundary)}
        return case


def _advance_unmeasured(solver, time, rates):
    """On a tiny mesh, the diagnostics would take half of the time."""
    if solver.equation.case.backend == "petsc":
        return solver.advance(time)
    solver._scheme.advance(solver.time, time, rates._replace(pace=solver.pace))
    solver.time, solver._measured = time, None


def history(case, changes=None, times=None, parts=1):
    """By the automatic step; or by so many equal parts of each step between the given times."""
    solver = started(case, changes)
    stepper = Stepper(solver.equation.case, solver, warn=print, check=float)
    rows = [{"time": 0.0, **solver.diagnostics()}]
    for end in [solver.equation.case.time.end] if times is None else times[1:]:
        rates = solver.rates()
        for part, target in enumerate([*np.linspace(solver.time, end, parts + 1)[1:-1], end]):
            if 0 < part < parts - 1:  # only the first and the last can meet a switch
                _advance_unmeasured(solver, float(target), rates)
            while solver.time < target:
                stepper.step(float(target))
                if times is None or solver.time == end:
                    rows.append({"time": solver.time, **solver.diagnostics()})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def kind_of(column):
    """Columns of one kind share a scale, since one of them may be zero by symmetry."""
    if column.startswith(("dissipation", "power")):
        return "power"
    return column.split("_")[0] if column.startswith("force") else column.partition("_flux")[:2]


def differences(found, wanted, floor=1e-6):
    """Each column's largest difference after the start, over the largest value of its kind."""
    columns = [name for name in wanted if name not in ("time", "divergence")]
    sizes = {name: np.abs(wanted[name][1:]).max() for name in columns}
    for name in (name for name in columns if name in ("c_mean", "c_min", "c_max")):
        sizes[name] = np.ptp([*wanted["c_min"], *wanted["c_max"]])
    return {
        name: np.abs(found[name] - wanted[name])[1:].max()
        / max(floor, *(size for other, size in sizes.items() if kind_of(other) == kind_of(name)))
        for name in columns
    }


def error_in_time(seed, changes=None):
    """The worst column against steps ten times shorter: its error, its name, and the steps."""
    case = Draw(seed).case()
    found = history(case, changes)
    errors = differences(found, history(case, changes, found["time"], parts=10))
    worst = max(errors, key=errors.get)
    return float(errors[worst]), worst, len(found["time"]) - 1


def main(seeds):
    """Whether every case ran, and came within 2 %."""
    errors = {}
    for seed in seeds:
        try:
            errors[seed], column, steps = error_in_time(seed)
            print(f"seed {seed}: {errors[seed]:.3%} in {column}, {steps} steps", flush=True)
        except (InputError, SolverError) as error:
            errors[seed] = np.inf
            print(f"seed {seed}: {error}", flush=True)
    misses = [seed for seed, error in errors.items() if not error < 0.02]
    print(f"The worst of {len(errors)} is {np.max([*errors.values()]):.2%}. Over 2 %: {misses}")
    return not misses


if __name__ == "__main__":
    sys.exit(not main(range(*map(int, sys.argv[1:]))))
