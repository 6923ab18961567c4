from pathlib import Path

import pytest

from parales import Case, Simulation

FAULTS = Path(__file__).parents[1] / "faults"
BOTH_ROUTES = pytest.mark.parametrize(
    "backend", ["matrix-free", pytest.param("petsc", marks=pytest.mark.petsc)]
)
SQUARE = {
    "mesh": {"box": [[0, "2*pi"], [0, "2*pi"]], "elements": 8, "degree": 2},
    "fluid": {"viscosity": 0.01},
    "boundary": {"x": "periodic", "y": "periodic"},
    "time": {"end": 0},
}
STILL = {"mesh": {"box": [[0, 1], [0, 1]], "elements": 4}, "fluid.viscosity": 1e-4}


def run_with_scalars(folder, end, changes, **scalars):
    """In a unit square. Each scalar is given as its source and its initial value."""
    tables = {
        f"scalars.{name}": {"diffusivity": 0, "source": source, "initial": initial}
        for name, (source, initial) in scalars.items()
    }
    case = Case.load(SQUARE, STILL | tables | {"time.end": end} | changes)
    return Simulation(case, folder, fresh=True).run()


def warnings_of(case, changes, folder):
    return Simulation(Case.load(case, changes), folder, fresh=True).run().summary["warnings"]


def only(warnings, words):
    """The one warning that has these words."""
    (found,) = (text for text in warnings if words in text)
    return found
