"""Solvers without a run folder, and small cases that between them use every term."""

from pathlib import Path

import numpy as np

from tests.solvers import started

EXPECTED = Path(__file__).parents[1] / "expected"
METHODS = ("fieldsplit", "iterated-penalty", "direct")
ALPHA = {"time.scheme": "generalized-alpha", "solver.tolerance": 1e-11}

#: An inflow that varies in time, backflow at the outflow, two scalars, and a force that feels u.
DUCT = {
    "mesh": {"box": [[0, 2], [0, 1]], "elements": [6, 5], "degree": 2, "grading": {"y": "s**1.2"}},
    "fluid": {"reynolds": 150, "force": ["0.2*sin(t + y) - 0.3*u*hypot(u, 1)", "0.1*x"]},
    "boundary": {
        "x_min": {"kind": "inflow", "velocity": ["(1 + t)*sin(pi*y)*(0.9 - y)", "0.1*y*(1 - y)"]},
        "x_max": "outflow",
        "y_min": "wall",
        "y_max": "slip",
    },
    "initial": {"velocity": ["cos(pi*y)*x", "0.3*sin(2*x)"]},
    "scalars": {
        "heat": {
            "diffusivity": 0.01,
            "initial": "1 + x*y",
            "source": "x*cos(t)",
            "buoyancy": [0.1, 0.5],
            "boundary": {"x_min": {"value": "1 + y*t"}, "y_min": {"flux": "0.1*x"}},
        },
        "dye": {"diffusivity": 1e-3, "initial": "sin(3*x)", "boundary": {"y": {"value": 1}}},
    },
    "time": {"end": 1},
}
#: A fixed flow rate between walls that slide, with a scalar.
CHANNEL = {
    "mesh": {"box": [[0, "2*pi"], [-1, 1], [0, 2]], "elements": [5, 4, 3], "degree": 1},
    "fluid": {"reynolds": 200, "bulk_velocity": 0.7, "force": ["0.1*y + 0.05", 0, "0.1*cos(x)"]},
    "boundary": {
        "x": "periodic",
        "y": "wall",
        "y_max": {"velocity": ["0.3*sin(t)", 0, "0.2*cos(x)"]},
        "z": "periodic",
    },
    "initial": {"velocity": ["1 - y**2", "0.2*sin(x)*cos(pi*z)", "0.3*cos(x + y)"]},
    "scalars": {
        "heat": {
            "diffusivity": 0.01,
            "initial": "y + 0.2*sin(x)",
            "buoyancy": [0, 0.4, 0],
            "boundary": {"y_min": {"value": 1}, "y_max": {"value": 0}},
        }
    },
    "time": {"end": 1},
}
ANNULUS = {
    "mesh": {
        "box": [[1, 2], [0, "2*pi"]],
        "map": ["xi*cos(eta)", "xi*sin(eta)"],
        "elements": [5, 8],
        "degree": 2,
    },
    "fluid": {"reynolds": 300},
    "boundary": {
        "x_min": {"kind": "wall", "velocity": ["-y", "x"]},
        "x_max": "wall",
        "y": "periodic",
    },
    "initial": {"velocity": ["sin(2*y) - 0.3*y", "cos(3*x) + x*y"]},
    "time": {"end": 1},
}
SAMPLES = {
    "duct": (DUCT, {}),
    "channel": (CHANNEL, {}),
    "strong channel": (CHANNEL, {"method.walls": "strong", "mesh.degree": 2, "mesh.continuity": 0}),
    "bent duct": (DUCT, {"mesh.map": ["xi + 0.2*sin(eta)*xi", "eta*(1 + 0.1*xi**2)"]}),
    "wavy channel": (
        CHANNEL,
        {
            "mesh.map": ["xi + 0.2*eta", "eta*(1 + 0.2*cos(xi))", "zeta + 0.1*sin(xi)"],
            "boundary.y_max": {"velocity": [0, 0, "0.2*cos(x + t)"]},
        },
    ),
    "annulus": (ANNULUS, {}),
}


def settled(case, changes=None, comm=None, **options):
    solver = started(case, changes, comm, **options)
    solver.advance(0.0)
    return solver


def stepped(case, changes=None, comm=None, steps=3, step=0.02, **options):
    solver = started(case, ALPHA | (changes or {}), comm, **options)
    for _ in range(steps):
        solver.advance(solver.time + step)
    return solver


def observed(solver):
    """The history's columns, and every field at scattered points of the box."""
    low, high = np.transpose([axis.breakpoints[[0, -1]] for axis in solver.space.axes])
    points = np.random.default_rng(1).uniform(low, high, (12, len(low)))
    fields = {"p": solver.pressure(), **solver.scalars}
    found = {name: field.at(points) for name, field in fields.items()}
    found["velocity"] = np.array([field.at(points) for field in solver.velocity])
    return solver.diagnostics() | found


def assert_same(found, wanted, tolerance):
    """Relative to each entry's size. What vanishes by symmetry must vanish in both."""
    assert list(found) == list(wanted)
    assert found["divergence"] < 1e-10
    for name in wanted.keys() - {"divergence"}:
        error = np.abs(found[name] - wanted[name]).max()
        assert error <= tolerance * np.abs(wanted[name]).max() + 1e-13, (name, error, wanted[name])
