"""What `parales doctor` tries. Each library is tried in a child process, as a broken one aborts."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from typing import NamedTuple

from parales.errors import HOW_TO_GET_PETSC, InputError
from parales.parallel import launcher

OK, NOTE, FAULT = "ok", "note", "FAULT"
_PATIENCE_SECONDS = 60
_HASTY_OPEN_MPI = (
    "Its mpirun kills the ranks a quarter of a second after TERM, before they can save. To end a "
    "job of several nodes with a checkpoint, use `scancel --batch --signal=TERM JOB` or "
    "`touch RUN/STOP`, or launch with srun."
)


class Examination(NamedTuple):
    state: str
    text: str
    cure: str = ""


class _TrialFailed(Exception):
    """Its message is the child's last words."""


def _answers(imports: str, question: str, ranks: int = 0) -> list[str]:
    """The value of an expression in a new Python, or in each of so many ranks."""
    script = f"{imports}\nimport os; os.write(1, f'\\nanswer: {{{question}}}\\n'.encode())"
    command, variables = [sys.executable, "-P", "-c", script], dict(os.environ)
    if ranks:
        found = launcher.find_launcher()
        command, variables = [*found.command(ranks), *command], found.environment(ranks, variables)
    with subprocess.Popen(
        command,
        env=variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as child:
        try:
            out, err = child.communicate(timeout=_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            child.terminate()  # a launcher passes this on; a kill would orphan its ranks
            raise _TrialFailed(f"no answer in {_PATIENCE_SECONDS} s") from None
    answers = [line[8:] for line in out.splitlines() if line.startswith("answer: ")]
    if child.returncode or not answers:
        words = [line.strip() for line in err.splitlines() if line.strip("-= ")]
        raise _TrialFailed(words[-1][:200] if words else f"exit status {child.returncode}")
    return answers


def _ranks_to_try() -> int:
    """Two where they can be started, since some libraries use MPI only under a launcher."""
    try:
        launcher.find_launcher()
    except InputError:
        return 0
    return 2


def kernels() -> Examination:
    try:
        (sets,) = _answers(
            "from parales._kernels import assembly, vector", '" ".join(vector.instruction_sets())'
        )
    except _TrialFailed as error:
        cure = "Compile them: run `make setup`, or `pip install .`, in the source folder."
        return Examination(FAULT, f"The compiled kernels do not load ({error}).", cure)
    fastest, *others = sets.split()
    also = f"; this processor also runs {' and '.join(others)}" if others else ""
    return Examination(OK, f"{fastest} vector instructions{also}")


def mpi_library() -> Examination:
    if version := launcher.library_version():
        text = f"{version}, through mpi4py"
        if (major := re.match(r"Open MPI v(\d+)", version)) and int(major[1]) >= 5:
            return Examination(NOTE, text, _HASTY_OPEN_MPI)
        return Examination(OK, text)
    return Examination(
        NOTE,
        "mpi4py finds no MPI library, so runs use one process.",
        "On a cluster, load its MPI module. Elsewhere, `pip install mpich`.",
    )


def mpi_launcher() -> Examination:
    if launcher.library_version() is None:
        return Examination(NOTE, "None is of use without an MPI library.")
    cure = (
        "Put the mpiexec of that library on the PATH: load its module, or install openmpi-bin or "
        "mpich. Or build mpi4py on the MPI that you use: "
        "`pip install --force-reinstall --no-cache-dir --no-binary mpi4py mpi4py`."
    )
    try:
        found = launcher.find_launcher()
        sizes = _answers("from mpi4py import MPI", "MPI.COMM_WORLD.size", ranks=2)
    except InputError as error:
        if next(launcher.launchers(), None):
            return Examination(FAULT, str(error), cure)
        return Examination(NOTE, "There is no mpiexec or mpirun, so --ranks cannot work.", cure)
    except _TrialFailed as error:
        return Examination(FAULT, f"{found.path} could not start two ranks ({error}).", cure)
    if sizes != ["2", "2"]:
        text = f"{found.path} belongs to another MPI library: each rank believes that it is alone."
        return Examination(FAULT, text, cure)
    text = f"{found.path} started two ranks; there are {launcher.cores()} cores"
    typed = shutil.which("mpirun")
    if typed and launcher.family_of(typed) not in (None, found.family):
        cure = f"{typed}, first on the PATH, belongs to another MPI library. Use --ranks instead."
        return Examination(NOTE, text, cure)
    if typed and _is_a_script(typed) and not _is_a_script(found.path):
        cure = (
            f"{typed} is a script, which SLURM's warning would kill. The scripts of "
            f"`parales submit` allow for that. In your own, launch with {found.path}."
        )
        return Examination(NOTE, text, cure)
    return Examination(OK, text)


def _is_a_script(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(2) == b"#!"


def petsc() -> Examination:
    try:
        _answers("import petsc4py", "True")
    except _TrialFailed:
        text = "Not installed. Steady cases, curved domains and strong walls need it."
        return Examination(NOTE, text, HOW_TO_GET_PETSC)
    ranks = _ranks_to_try()
    try:
        answers = _answers(
            "from parales.parallel.startup import world; size = world().size\n"
            "from parales.assembled.library import petsc; PETSc = petsc()",
            "PETSc.COMM_WORLD.size == size, *PETSc.Sys.getVersion()",
            ranks,
        )
    except _TrialFailed as error:
        return Examination(
            FAULT, f"petsc4py is installed, but does not start ({error}).", HOW_TO_GET_PETSC
        )
    shares_mpi, *numbers = answers[0].strip("()").split(", ")
    version = f"PETSc {'.'.join(numbers)}"
    if shares_mpi != "True":
        return Examination(
            FAULT, f"{version} was built without MPI, or on another library.", HOW_TO_GET_PETSC
        )
    return Examination(OK, f"{version}, real and in double precision")


def hdf5() -> Examination:
    try:
        answers = _answers(
            "from parales.parallel.startup import world; world(); import h5py",
            "h5py.version.hdf5_version} {h5py.get_config().mpi",
            _ranks_to_try(),
        )
    except _TrialFailed as error:
        cure = "Mend any fault above first. Then `pip install --force-reinstall h5py`."
        return Examination(FAULT, f"h5py does not load ({error}).", cure)
    version, parallel = answers[0].split()
    if parallel == "True":
        return Examination(OK, f"HDF5 {version} with MPI-IO")
    return Examination(
        NOTE,
        f"HDF5 {version} is serial. Runs lose nothing, as they write by MPI-IO themselves.",
        "For h5py's mpio driver in your own scripts, install python3-h5py-mpi, or load a parallel "
        "HDF5 module and run "
        "`CC=mpicc HDF5_MPI=ON pip install --force-reinstall --no-cache-dir --no-deps "
        "--no-binary h5py h5py`.",
    )


def rendering() -> Examination:
    try:
        (problem,) = _answers("from parales.post._render import probe", 'probe() or ""')
    except _TrialFailed as error:
        cure = "`pip install matplotlib pyvista`."
        return Examination(NOTE, f"The plotting libraries do not load ({error}).", cure)
    return (
        Examination(NOTE, problem)
        if problem
        else Examination(OK, "PyVista draws without a display")
    )


EXAMINATIONS: dict[str, Callable[[], Examination]] = {
    "kernels": kernels,
    "MPI": mpi_library,
    "launcher": mpi_launcher,
    "PETSc": petsc,
    "HDF5": hdf5,
    "rendering": rendering,
}
