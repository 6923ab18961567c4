import pytest

ROUTES = ["matrix-free", pytest.param("petsc", marks=pytest.mark.petsc)]


def box(dimension=2, elements=4, degree=1, **sections):
    """A periodic, inviscid box of side 2π, with any sections replaced."""
    return {
        "mesh": {"box": [[0, "2*pi"]] * dimension, "elements": elements, "degree": degree},
        "fluid": {"viscosity": 0},
        "boundary": dict.fromkeys("xyz"[:dimension], "periodic"),
        "time": {"end": 1},
    } | sections
