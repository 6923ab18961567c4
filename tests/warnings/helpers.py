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


def warnings_of(case, changes, folder):
    return Simulation(Case.load(case, changes), folder, fresh=True).run().summary["warnings"]


def only(warnings, words):
    """The one warning that has these words."""
    (found,) = (text for text in warnings if words in text)
    return found
