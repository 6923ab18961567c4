"""What the environment says of this process's ranks. Nothing here imports NumPy or MPI.

A launcher's variables are inherited by everything below it. They do not describe a command that is
typed into the shell of `srun --pty`, a batch script that was submitted from there, or the child of
a script that has started MPI on its own.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# In this order: mpirun inside a SLURM job passes on the step variables of its own daemons.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
# How the names begin that are set for one rank, for a SLURM step, and by Open MPI 4 on its own.
_OF_A_RANK = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_", "MPI_LOCAL", *_RANKS)
_OF_A_STEP = ("SLURM_STEP", "SLURM_PTY_", "SLURM_PMI")
_OF_A_SINGLETON = (
    "ORTE_",
    "OMPI_APP_CTX_",
    "OMPI_MCA_ess",
    "OMPI_MCA_pmix",
    "OMPI_MCA_orte_ess_",
    "OMPI_MCA_orte_hnp_",
    "OMPI_MCA_orte_launch",
    "OMPI_MCA_orte_precondition_",
)
_YIELDING = "OMPI_MCA_mpi_yield_when_idle"
_SETTINGS = ("PMIX_MCA_", "PMIX_INSTALL_PREFIX", "PMIX_PREFIX")
_SPECIAL_STEPS = 0xFFFFFFF0  # from this id on, such as that of the shell that salloc opens


def launched_size() -> int | None:
    """How many ranks the launcher says that it started."""
    return _first_number(_SIZES, _own_variables())


def launched_rank() -> int:
    """This process's number as the launcher gave it, which holds even where MPI disagrees."""
    variables = _own_variables()
    rank = _first_number(_RANKS, variables)
    if rank is None and _first_number(_SIZES, variables):
        rank = _first_number(("SLURM_PROCID",), variables)
    return rank or 0


def under_launcher() -> bool:
    """Whether this process may be one of several."""
    variables = _own_variables()
    size = _first_number(_SIZES, variables)
    return _first_number(_RANKS, variables) is not None if size is None else size > 1


def ranks_share_cores() -> bool:
    """Whether this node has more ranks than processors, or Open MPI was told that it may."""
    ranks = _first_number(("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"), os.environ) or 1
    return ranks > (os.cpu_count() or ranks) or os.environ.get(_YIELDING) == "1"


def for_a_new_job(variables: Mapping[str, str]) -> dict[str, str]:
    """`variables` without those that would tie a new launcher, or MPI alone, to another job."""
    stale: tuple[str, ...] = _OF_A_STEP
    if any(name in variables for name in _RANKS):
        stale += _OF_A_RANK
    if _from_a_singleton(variables):
        stale += _OF_A_SINGLETON
    return {
        name: value
        for name, value in variables.items()
        if not name.startswith(stale) or name.startswith(_SETTINGS)
    }


@contextmanager
def starting_mpi() -> Iterator[None]:
    """A process that is alone starts MPI free of any job around it, and leaves no trace of it.

    MPI sets variables behind `os.environ`'s back, with which a child's `mpirun` would fail.
    """
    if under_launcher() or "OMPI_COMM_WORLD_SIZE" in _own_variables():
        yield
        return
    before = _c_environment()
    for name in before.keys() - for_a_new_job(before).keys():
        os.unsetenv(name)
    os.putenv("OMPI_MCA_ess_singleton_isolated", "1")  # so that it needs no daemon
    try:
        yield
    finally:
        for name in _c_environment().keys() - before.keys():
            os.unsetenv(name)
        for name, value in before.items() - _c_environment().items():
            os.putenv(name, value)


def use_one_thread() -> None:
    """Stop a BLAS that is not yet loaded from starting a thread per core in each rank."""
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def _first_number(names: tuple[str, ...], variables: Mapping[str, str]) -> int | None:
    values = (variables.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), None)


def _from_a_singleton(variables: Mapping[str, str]) -> bool:
    return variables.get("OMPI_MCA_ess") == "singleton"


def _own_variables() -> Mapping[str, str]:
    """The variables that the nearest launcher has set for this process."""
    variables = os.environ
    if _from_a_singleton(variables):
        return {}
    if "SLURM_STEP_NUM_TASKS" not in variables:
        return variables
    try:
        task = int(variables["SLURM_TASK_PID"])
        if _rank_variables(_parsed(_process_file(task, "environ"))) != _rank_variables(variables):
            return variables  # mpirun stands between SLURM's task and this process
        if _is_a_shell(task):
            return {}
    except (KeyError, ValueError, OSError):  # as in a container, which hides other processes
        step = _first_number(("SLURM_STEP_ID",), variables)
        typed = step is None or step >= _SPECIAL_STEPS or os.isatty(0)
        if not (typed and "SLURM_PTY_PORT" in variables):
            return variables
        by_mpirun = "OMPI_COMM_WORLD_SIZE" in variables or "MPI_LOCALNRANKS" in variables
        return variables if by_mpirun else {}
    return {name: value for name, value in variables.items() if name.startswith("SLURM_")}


def _is_a_shell(task: int) -> bool:
    """Whether SLURM's task is a batch script or takes commands from a terminal."""
    _, *arguments = _process_file(task, "cmdline") or [b""]
    if any(word.endswith(b"/slurm_script") for word in arguments):
        return True
    terminal = os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
    only_options = all(word.startswith(b"-") for word in arguments)
    job_control = os.getpgid(task) != os.getpgrp()
    return "SLURM_PTY_PORT" in os.environ and terminal and (only_options or job_control)


def _rank_variables(variables: Mapping[str, str]) -> dict[str, str]:
    names = (name for name in variables if name.startswith(_OF_A_RANK))
    return {name: variables[name] for name in names if not name.startswith(_SETTINGS)}


def _process_file(process: int, name: str) -> list[bytes]:
    with open(f"/proc/{process}/{name}", "rb") as file:
        return file.read().split(b"\0")[:-1]


def _parsed(entries: list[bytes]) -> dict[str, str]:
    return {name: value for name, _, value in (os.fsdecode(e).partition("=") for e in entries)}


def _c_environment() -> dict[str, str]:
    """What a child inherits. `os.environ` is only a copy from when Python started."""
    import ctypes
    from itertools import count, takewhile

    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    return _parsed(list(takewhile(bool, (entries[index] for index in count()))))
