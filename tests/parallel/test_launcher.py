import os

import pytest

from parales import InputError
from parales.parallel import environment, launcher, startup

OPEN_MPI = launcher.Launcher("mpiexec", launcher.OPEN_MPI)
PTY = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PTY_PORT": "1"}


@pytest.mark.parametrize(
    ("variables", "size", "rank", "several"),
    [
        ({}, None, 0, False),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "3"}, 4, 3, True),
        ({"PMI_SIZE": "1", "PMI_RANK": "0"}, 1, 0, False),
        ({"PMIX_RANK": "2"}, None, 2, True),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, None, 0, False),  # a batch script itself
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_PROCID": "5"}, 8, 5, True),
        ({"SLURM_STEP_NUM_TASKS": "2", "PMI_SIZE": "8", "PMI_RANK": "7"}, 8, 7, True),
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_PTY_PORT": "1"}, None, 0, False),
        (PTY | {"SLURM_STEP_ID": "4294967290"}, None, 0, False),  # salloc's shell
        (PTY | {"SLURM_STEP_ID": "0", "SLURM_PROCID": "1"}, 2, 1, True),  # srun from there
        (PTY | {"PMI_SIZE": "2", "PMI_RANK": "0"}, None, 0, False),
        (PTY | {"OMPI_COMM_WORLD_SIZE": "4"}, 4, 0, True),
        ({"OMPI_MCA_ess": "singleton", "PMIX_RANK": "0"}, None, 0, False),
    ],
)
def test_each_launcher_is_understood(variables, size, rank, several, monkeypatch):
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(os, "isatty", lambda _: False)
    assert environment.launched_size() == size
    assert environment.launched_rank() == rank
    assert environment.under_launcher() == several


def test_only_a_job_on_one_node_goes_without_the_network():
    assert "OMPI_MCA_btl" in OPEN_MPI.environment(2, {})
    for job in ({"SLURM_JOB_ID": "1", "SLURM_JOB_NUM_NODES": "2"}, {"PBS_NODEFILE": "nodes"}):
        assert "OMPI_MCA_btl" not in OPEN_MPI.environment(2, job)


def test_the_settings_of_the_user_stand():
    assert OPEN_MPI.environment(2, {"OMPI_MCA_pml": "ucx"})["OMPI_MCA_pml"] == "ucx"


def test_the_launcher_of_our_library_is_preferred_to_an_earlier_one(tmp_path, monkeypatch):
    for folder, sign in (("first", b"libopen-rte"), ("second", b"libmpich")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "mpiexec").write_bytes(sign)
        (tmp_path / folder / "mpiexec").chmod(0o755)
    monkeypatch.setattr("sys.executable", str(tmp_path / "python"))
    monkeypatch.setenv("PATH", f"{tmp_path}/first:{tmp_path}/second")
    monkeypatch.setattr(launcher, "library_family", lambda: launcher.MPICH)
    assert launcher.find_launcher().path == f"{tmp_path}/second/mpiexec"


def test_mpich_is_not_started_under_the_launcher_of_open_mpi(monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    monkeypatch.setattr(launcher, "library_family", lambda ask: launcher.MPICH)
    with pytest.raises(InputError, match=r"is Open MPI's.*\(MPICH\)"):
        startup.world.__wrapped__()


@pytest.mark.mpi
@pytest.mark.petsc
def test_a_script_that_has_started_mpi_can_launch_ranks(python, tmp_path):
    script = """
        import subprocess, sys
        from parales.assembled.library import petsc

        before = set(subprocess.check_output(["env", "-0"]).split(b"\\0"))
        petsc()
        assert set(subprocess.check_output(["env", "-0"]).split(b"\\0")) == before
        small = ["--set=mesh.elements=4", "--set=time.end=0.1", "--ranks=2"]
        subprocess.run([sys.executable, "-m", "parales", "run", "taylor-green", *small], check=True)
    """
    assert "2 ranks" in python(script, cwd=tmp_path).stdout


def test_a_launcher_gets_the_settings_but_not_the_identity_of_an_earlier_job():
    settings = {"PMIX_MCA_gds": "hash", "SLURM_JOB_ID": "1", "OMPI_MCA_pml": "ucx"}
    identity = PTY | {"PMI_FD": "7", "PMI_RANK": "0", "OMPI_MCA_ess": "singleton"}
    assert environment.for_a_new_job(settings | identity) == settings
