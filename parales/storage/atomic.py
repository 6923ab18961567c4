"""Write, sync, then rename: a reader sees the old file or the new one, never a part of either."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

PARTIAL = ".*.partial"


def partial_path(path: Path) -> Path:
    """Where a file stays until it is whole."""
    return path.with_name(PARTIAL.replace("*", path.name))


def publish(path: Path) -> None:
    """Give a whole, synced file its name, and make the name itself survive a power cut."""
    os.replace(partial_path(path), path)
    with suppress(OSError):  # not every file system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def discard(path: Path) -> None:
    with suppress(OSError):
        partial_path(path).unlink()


def replace_text(path: Path, pieces: Iterable[str], *, sync: bool = False) -> None:
    """Put new text in place of a file's. Only what cannot be written again needs `sync`."""
    try:
        with partial_path(path).open("w", encoding="utf-8", newline="") as file:
            file.writelines(pieces)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        os.replace(partial_path(path), path)
    except OSError:
        discard(path)
        raise
