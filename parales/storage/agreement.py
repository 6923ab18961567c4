"""File work fails on one rank at a time. These make it fail on all ranks alike."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar, cast

from parales.errors import ParalesError
from parales.parallel.communicator import Communicator

T = TypeVar("T")

OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StorageError(ParalesError):
    """The file system refused a write."""


def storage_error(path: Path, error: OSError) -> StorageError:
    cause = error.strerror or str(error)
    advice = "Make room on the disk" if error.errno in OUT_OF_SPACE else "Put that right"
    return StorageError(
        f"Could not write {path}: {cause}. Earlier checkpoints are whole. "
        f"{advice}, then repeat the command to resume."
    )


class Failures:
    """Holds back this rank's first failure, so that it can still take part in collectives."""

    def __init__(self, comm: Communicator) -> None:
        self._comm = comm
        self.first: ParalesError | None = None

    @contextmanager
    def held(self, path: Path) -> Iterator[None]:
        """Wraps work on `path` that has no collective call in it."""
        try:
            yield
        except ParalesError as error:
            self.first = self.first or error
        except OSError as error:
            self.first = self.first or storage_error(path, error)

    def raise_everywhere(self) -> None:
        """Raise the lowest rank's failure, if there is one. Collective."""
        own, self.first = self.first, None
        if error := self._comm.first(own):
            raise error


def on_root(comm: Communicator, path: Path, action: Callable[[], T]) -> T:
    """Do something to `path` on the root. Every rank gets the result, or the failure."""
    failures, result = Failures(comm), None
    if comm.is_root:
        with failures.held(path):
            result = action()
    result, error = comm.broadcast((result, failures.first))
    if error is not None:
        raise error
    return cast(T, result)
