"""The PETSc route on some of a job's ranks."""

import pytest

pytestmark = pytest.mark.petsc


def test_two_ranks_solve_a_case_while_a_third_runs_another(mpi, tmp_path):
    script = f"""
        import parales
        import petsc4py.PETSc
        import pytest
        from mpi4py import MPI

        world = MPI.COMM_WORLD
        group = world.rank // 2
        name = ["cavity", "taylor-green"][group]
        changes = {{"mesh.elements": 6, "fluid.reynolds": 10}}
        case = parales.Case.load(name, changes | ({{"time.end": 0.1}} if group else {{}}))
        folder = {str(tmp_path)!r}
        together = parales.Simulation(case, f"{{folder}}/{{name}}", comm=world.Split(group)).run()
        alone = parales.Simulation(case, f"{{folder}}/{{world.rank}}", comm=MPI.COMM_SELF).run()
        assert together.summary["ranks"] == 2 - group
        assert together.history["energy"] == pytest.approx(alone.history["energy"], rel=1e-6)
    """
    mpi(3, script)
