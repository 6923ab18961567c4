"""PETSc itself: starting it, its options and its log."""

import atexit
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from parales.arrays import Array
from parales.errors import HOW_TO_GET_PETSC, InputError
from parales.parallel import environment
from parales.parallel.communicator import Communicator
from parales.timers import Timers

_OPTION_NAME = re.compile(r"-[A-Za-z_]")
_given: set[str] = set()  # PETSc has one table of options for the whole process
_held: list[tuple[Any, Callable[[], None]]] = []  # an MPI communicator, and a way to free a solver


def start(arguments: Sequence[str] = ()) -> None:
    """Start PETSc if need be. These options replace those of any earlier run."""
    options = parse_options(arguments)
    if options:
        options.setdefault("options_left", None)  # so that a misspelt one is pointed out
    if "petsc4py.PETSc" not in sys.modules:
        _initialise(options)
    table = petsc().Options()
    for name in _given:
        table.delValue(name)
    for name, value in options.items():
        table.setValue(name, value)
    _given.clear()
    _given.update(options)
    if "log_view" in options:
        petsc().Log.begin()


def has_options() -> bool:
    return bool(_given)


def parse_options(arguments: Sequence[str]) -> dict[str, str | None]:
    options: dict[str, str | None] = {}
    name = None
    for word in arguments:
        if _OPTION_NAME.match(word):
            options[name := word[1:]] = None
        elif name is None:
            raise InputError(
                f"{word!r} is not a PETSc option. After --, give names that start with one dash, "
                "each with at most one value, as in: -- -ksp_type fgmres -snes_monitor"
            )
        else:
            options[name], name = word, None
    return options


def _initialise(options: Mapping[str, str | None]) -> None:
    words = [word for name, value in options.items() for word in (f"-{name}", value) if word]
    try:
        import petsc4py

        with environment.starting_mpi():
            petsc4py.init(["parales", "-no_signal_handler", *words])
    except ImportError as error:
        raise InputError(
            "This case needs the petsc backend (it is steady, curved, has strong walls or asks "
            f"for it), but petsc4py cannot be imported: {error}. {HOW_TO_GET_PETSC}"
        ) from None


@cache
def petsc() -> Any:
    """The module petsc4py.PETSc."""
    if "petsc4py.PETSc" not in sys.modules:
        _initialise({})
    from petsc4py import PETSc

    if PETSc.ScalarType().dtype != float:
        raise InputError(
            f"This PETSc computes with {PETSc.ScalarType.__name__}, but ParaLES needs one that was "
            "built for real numbers in double precision, such as Debian's python3-petsc4py-real."
        )
    return PETSc


def petsc_comm(comm: Communicator) -> Any:
    return petsc().COMM_SELF if comm.mpi is None else petsc().Comm(comm.mpi)


def hold(comm: Communicator, release: Callable[[], None]) -> None:
    """Keep a solver until `release_held`, or until Python exits.

    Freeing one is collective and needs a live interpreter. The garbage collector assures neither.
    """
    _held.append((comm.mpi, release))


def release_held(comm: Communicator) -> None:
    """Collective."""
    for entry in [entry for entry in _held if entry[0] is comm.mpi]:
        _held.remove(entry)
        entry[1]()


@atexit.register
def _release_all() -> None:
    while _held:
        _held.pop(0)[1]()


def collect_garbage(comm: Communicator) -> None:
    """Free the distributed objects that every rank has dropped. Collective."""
    if comm.size > 1:
        petsc().garbage_cleanup(petsc_comm(comm))


@contextmanager
def default_options(defaults: Mapping[str, object]) -> Iterator[None]:
    """Our choices, for a while, wherever the user has made none."""
    table = petsc().Options()
    ours = [name for name in defaults if not table.hasName(name)]
    for name in ours:
        table.setValue(name, defaults[name])
    try:
        yield
    finally:
        for name in ours:
            table.delValue(name)


@contextmanager
def stage(timers: Timers, name: str) -> Iterator[None]:
    """A section of both our timers and PETSc's -log_view."""
    with timers(name), _log_stage(name):
        yield


@cache
def _log_stage(name: str) -> Any:
    return petsc().Log.Stage(f"ParaLES {name}")


def multiply(mat: Any, vector: Array) -> Array:
    """A PETSc matrix times this rank's part of a vector. Collective."""
    right, left = mat.createVecs()
    right.array[:] = vector
    mat.mult(right, left)
    product = np.array(left.array_r)
    right.destroy()
    left.destroy()
    return product
