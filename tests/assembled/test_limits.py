"""Cases that are too large, found without building them."""

import pytest

from parales import Case, InputError
from parales.assembled import cost, validate
from parales.assembled.library import petsc


def test_the_pressure_counts_towards_the_32_bit_rows():
    def vortex(elements):
        return Case.load("taylor-green", {"mesh.elements": elements, "solver.backend": "petsc"})

    validate(vortex(800))
    with pytest.raises(InputError, match=r"at most 2\^31 unknowns"):
        validate(vortex(850))  # whose velocity alone would fit


@pytest.mark.petsc
def test_a_parallel_lu_is_found_where_petsc_says_that_it_has_one():
    found = cost.has_parallel_lu()
    assert found == any(map(petsc().Sys.hasExternalPackage, ["mumps", "superlu_dist"]))


def test_without_a_parallel_lu_more_ranks_do_not_shrink_the_factors(monkeypatch):
    case = Case.load("cavity-3d", {"mesh.elements": 48, "time.scheme": "steady"})
    alone, shared = (cost.estimate(case, ranks).bytes_per_rank for ranks in (1, 48))
    monkeypatch.setattr(cost, "has_parallel_lu", lambda: False)
    assert shared < alone / 20 and alone / 2 < cost.estimate(case, 48).bytes_per_rank < alone
