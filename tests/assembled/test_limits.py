"""Cases that are too large, found without building them."""

import pytest

from parales import Case, InputError
from parales.assembled import validate


def test_the_pressure_counts_towards_the_32_bit_rows():
    def vortex(elements):
        return Case.load("taylor-green", {"mesh.elements": elements, "solver.backend": "petsc"})

    validate(vortex(800))
    with pytest.raises(InputError, match=r"at most 2\^31 unknowns"):
        validate(vortex(850))  # whose velocity alone would fit
