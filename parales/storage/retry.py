"""Reads that fail for a while, as on a busy file server, and what a failure proves."""

import errno
import time
from collections.abc import Callable, Container
from pathlib import Path
from typing import TypeVar

from parales.errors import InputError

T = TypeVar("T")

#: Seconds to wait before each further attempt.
PAUSES = (0.05, 0.5, 2.0, 5.0)
_WRONG_PATH = (errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.EACCES, errno.ENAMETOOLONG)


class DamagedFileError(InputError):
    """A file was read, and is empty, cut short, corrupt or not one of ours."""


class UnreadableFileError(InputError):
    """A file could not be read, which says nothing about its contents."""


def with_retries(path: Path, read: Callable[[], T], final: Container[int] = _WRONG_PATH) -> T:
    """Call `read` until it raises no OSError, or one whose number is `final`. Not collective."""
    pauses = iter(PAUSES)
    while True:
        try:
            return read()
        except OSError as error:
            cause = f"Cannot read {path}: {error.strerror or error}"
            if error.errno in final:
                raise UnreadableFileError(cause) from None
            if (pause := next(pauses, None)) is None:
                raise UnreadableFileError(
                    f"{cause}. That does not show it to be damaged, so it was left as it is. "
                    "Check the file system, then repeat the command."
                ) from None
            time.sleep(pause)
