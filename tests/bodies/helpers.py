import numpy as np

from parales import Case
from parales.forms import Domain
from parales.parallel.communicator import Communicator
from parales.space import space_of
from parales.terms.bodies.immersion import survey_of
from tests.solvers import started

BALL = "hypot(x, hypot(y, z)) - 0.5"


def stream(dimension=2, elements=16, **bodies):
    """A uniform stream through the box [-1, 1]ᵈ."""
    speed = [1, 0, 0][:dimension]
    faces = {"x_min": {"kind": "inflow", "velocity": speed}, "x_max": "outflow"}
    return {
        "mesh": {"box": [[-1, 1]] * dimension, "elements": elements},
        "fluid": {"viscosity": 0.05},
        "boundary": faces | dict.fromkeys("yz"[: dimension - 1], "slip"),
        "initial": {"velocity": speed},
        "bodies": bodies,
        "time": {"end": 1},
    }


def surveyed(case, changes=None):
    case = Case.load(case, changes)
    return survey_of(case, Domain(case, space_of(case, Communicator())))[-1]


def rows_until(solver, end):
    """The history, as arrays by column."""
    rows = []
    while solver.time < end:
        solver.advance(min(end, solver.time + solver.stable_step()))
        rows.append(solver.diagnostics() | {"time": solver.time})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def last_row(case, changes=None):
    solver = started(case, changes)
    history = rows_until(solver, solver.system.case.time.end)
    return {name: column[-1] for name, column in history.items()}
