"""Joining the other ranks, and making sure that a failure on one ends them all."""

import os
import sys
import time
from functools import cache
from types import TracebackType
from typing import Any, cast

from parales.errors import InputError, ParalesError
from parales.parallel import environment, launcher
from parales.parallel.communicator import Communicator

# How long a failing rank waits for the others to fail too, before it ends them.
_PATIENCE_SECONDS = 20.0
# MPICH's mpirun starts its daemons by srun. Where that offers PMIx, MPICH 5 will not choose.
_HYDRA_THROUGH_PMIX = ("MPI_LOCALNRANKS", "PMI_SIZE", "PMIX_NAMESPACE")


@cache
def world() -> Communicator:
    """All ranks of this job. MPI starts only under a launcher."""
    if not environment.under_launcher():
        return Communicator()
    # MPICH 5 would abort as it starts, before the ranks could be counted.
    under_open_mpi = "OMPI_COMM_WORLD_SIZE" in os.environ
    if under_open_mpi and launcher.library_family(ask=False) == launcher.MPICH:
        raise _mismatch("The launcher is Open MPI's", launcher.MPICH)
    if all(name in os.environ for name in _HYDRA_THROUGH_PMIX):
        os.environ.setdefault("MPIR_CVAR_PMI_VERSION", "1")
    mpi = _start_mpi()
    expected, size = environment.launched_size(), mpi.COMM_WORLD.Get_size()
    if size == 1 and (expected or 1) > 1:
        library = " ".join(mpi.Get_library_version().splitlines()[0].strip("\0").split()[:3])
        sign = f"The launcher started {expected} processes, but each believes that it is alone"
        raise _mismatch(sign, library.rstrip(","))
    _limit_threads()
    _failure_channel()
    sys.excepthook = _end_all_ranks
    return Communicator(mpi.COMM_WORLD)


def chosen(comm: Any) -> Communicator:
    """From a user's argument: an mpi4py communicator, or None for all ranks."""
    if comm is None:
        return world()
    if isinstance(comm, Communicator):
        return comm
    # One wrapper for each, or every run of a sweep would use up more of MPI's communicators.
    if (known := comm.Get_attr(_wrapper_key())) is None:
        comm.Set_attr(_wrapper_key(), known := Communicator(comm))
    return cast(Communicator, known)


@cache
def _wrapper_key() -> int:
    return int(_start_mpi().Comm.Create_keyval())


def _mismatch(sign: str, library: str) -> InputError:
    return InputError(
        f"{sign}: it does not belong to mpi4py's MPI library ({library}). Use "
        "`parales run --ranks N`, or that library's own mpirun; with srun, add --mpi=pmix or "
        "--mpi=pmi2. `parales doctor` shows both."
    )


def _start_mpi() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"This process runs under an MPI launcher, but mpi4py cannot start "
            f"({str(error).splitlines()[0]}). Load your MPI module, or `pip install mpich`; "
            "or run without a launcher, on one process."
        ) from None
    return MPI


def _limit_threads() -> None:
    if not any(name in os.environ for name in environment.THREAD_VARIABLES):
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)
        environment.use_one_thread()


@cache
def _failure_channel() -> Any:
    """A communicator apart, so that a failing rank cannot meet a collective of the solver's."""
    return _start_mpi().COMM_WORLD.Dup()


def has_peers() -> bool:
    return _failure_channel.cache_info().currsize > 0


def failed_together() -> bool:
    """Whether every rank fails now, so that one can speak for all."""
    if not has_peers():
        return True
    everyone = _failure_channel().Ibarrier()
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not everyone.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.002)
    return True


def abort(status: int) -> None:
    """End every rank: the others would wait for this one until the allocation ran out."""
    sys.stdout.flush()
    sys.stderr.flush()
    if has_peers():
        _start_mpi().COMM_WORLD.Abort(status)


def _end_all_ranks(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    together = isinstance(error, ParalesError) and failed_together()
    if world().is_root or not together:
        sys.__excepthook__(kind, error, traceback)
    if not together:
        abort(1)
