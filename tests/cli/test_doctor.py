"""Each usual fault, laid on this machine's real installation."""

import os

import pytest

from parales.cli import doctor, examinations
from parales.cli.examinations import FAULT, NOTE, OK, Examination
from parales.parallel import launcher


@pytest.fixture
def replace_module(tmp_path, monkeypatch):
    """Hide an installed module from child processes, under one with the given source."""

    def replace(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{os.environ['PYTHONPATH']}")

    return replace


def use_launchers(monkeypatch, *found):
    monkeypatch.setattr(launcher, "launchers", lambda: iter(found))


def test_the_kernels_and_the_launcher_here_are_sound(mpi):
    assert examinations.kernels().state == OK
    assert "started two ranks" in examinations.mpi_launcher().text


@pytest.mark.petsc
def test_petsc_is_found():
    assert examinations.petsc().state == OK


def test_no_mpi_library(replace_module):
    replace_module("mpi4py", "raise RuntimeError('cannot load MPI library')")
    assert "pip install mpich" in examinations.mpi_library().cure


def test_no_launcher(mpi, monkeypatch):
    use_launchers(monkeypatch)
    state, text, cure = examinations.mpi_launcher()
    assert (state, "no mpiexec" in text, "PATH" in cure) == (NOTE, True, True)


def test_a_launcher_that_is_known_to_be_of_another_library(mpi, monkeypatch):
    (other,) = {launcher.OPEN_MPI, launcher.MPICH} - {launcher.library_family()}
    use_launchers(monkeypatch, launcher.Launcher("/other/mpiexec", other))
    state, text, _ = examinations.mpi_launcher()
    assert state == FAULT
    assert f"/other/mpiexec, belongs to {other}" in text


def test_a_launcher_whose_ranks_stay_apart(mpi, monkeypatch, tmp_path):
    wrapper = tmp_path / "mpiexec"
    wrapper.write_text(
        '#!/bin/sh\nshift 2\nexport OMPI_MCA_ess_singleton_isolated=1\n"$@" && "$@"\n'
    )
    wrapper.chmod(0o755)
    use_launchers(monkeypatch, launcher.Launcher(str(wrapper), None))
    state, text, _ = examinations.mpi_launcher()
    assert (state, "believes that it is alone" in text) == (FAULT, True)


def test_serial_hdf5(monkeypatch):
    use_launchers(monkeypatch)
    (parallel,) = examinations._answers("import h5py", "h5py.get_config().mpi")
    state, _, cure = examinations.hdf5()
    assert (state, "HDF5_MPI=ON" in cure) == ((OK, False) if parallel == "True" else (NOTE, True))


def test_no_petsc(replace_module):
    replace_module("petsc4py", "raise ImportError")
    state, _, cure = examinations.petsc()
    assert (state, "python3-petsc4py-real" in cure) == (NOTE, True)


def test_no_rendering(replace_module):
    replace_module("pyvista", "import os; os._exit(134)")  # as VTK does without OpenGL
    state, text, _ = examinations.rendering()
    assert (state, "libosmesa6" in text) == (NOTE, True)


@pytest.mark.parametrize(("state", "status"), [(NOTE, 0), (FAULT, 1)])
def test_only_a_fault_fails_the_command(state, status, command, monkeypatch):
    monkeypatch.setattr(
        doctor, "EXAMINATIONS", {"part": lambda: Examination(state, "text", "cure")}
    )
    outcome = command("doctor")
    assert outcome.returncode == status
    assert outcome.stdout.split()[-4:] == [state, "part", "text", "cure"]


@pytest.mark.parametrize(("version", "state"), [("4.1.4", OK), ("5.0.11", NOTE)])
def test_open_mpi_5_gets_advice_on_cancelling(monkeypatch, version, state):
    monkeypatch.setattr(launcher, "library_version", lambda: f"Open MPI v{version}")
    found = examinations.mpi_library()
    assert (found.state, "scancel --batch" in found.cure) == (state, state == NOTE)
