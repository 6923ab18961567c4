"""One run at a time in a folder. A dead run's lock blocks nobody."""

import fcntl
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder

HEARTBEAT = 5.0  # seconds


@contextmanager
def locked(folder: RunFolder, comm: Communicator) -> Iterator[None]:
    """Make the folder and hold it. One that is new and still empty goes again. Collective."""
    lock = _Lock(folder.lock)
    try:
        on_root(comm, folder.lock, lock.acquire)
        yield
    finally:
        lock.release()


class _Lock:
    """The kernel's lock, which dies with its holder, and a heartbeat.

    The heartbeat is for cluster file systems, whose locks may be missing or hold on one node only.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None
        self._new_folders: list[Path] = []
        self._released = threading.Event()

    def acquire(self) -> None:
        host = os.uname().nodename
        descriptor = self._open()
        try:
            enforced = self._lock(descriptor)
            owner = os.read(descriptor, 200).decode(errors="replace").strip()
            settled = enforced and owner.endswith(f" on {host}")
            if (owner and not settled and self._beating()) or not self._is(descriptor):
                raise self._busy()  # in the second case, another run has just come or gone
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, f"process {os.getpid()} on {host}\n".encode(), 0)
            os.close(os.dup(descriptor))  # closing is what sends it to an NFS server
        except BaseException:
            os.close(descriptor)
            raise
        self._descriptor = descriptor
        threading.Thread(target=self._beat, name="run folder heartbeat", daemon=True).start()

    def release(self) -> None:
        self._released.set()
        if self._descriptor is not None:
            with suppress(OSError):
                self._path.unlink()
                for folder in self._new_folders:
                    folder.rmdir()
            os.close(self._descriptor)

    def _open(self) -> int:
        try:
            self._new_folders = [folder for folder in self._path.parents if not folder.exists()]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            return os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"Cannot use {self._path.parent} as the run folder: {cause}. Choose another --out."
            ) from None

    def _lock(self, descriptor: int) -> bool:
        """Whether the file system has locks. A run that was just killed needs a moment to go."""
        for _ in range(20):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(HEARTBEAT / 100)
            except OSError:
                return False
            else:
                return True
        raise self._busy()

    def _is(self, descriptor: int) -> bool:
        return self._path.exists() and os.path.samestat(os.fstat(descriptor), self._path.stat())

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with suppress(OSError):
                os.utime(self._path)

    def _last_beat(self) -> float:
        with self._path.open("rb") as file:  # opening gets past a client's cache
            return os.fstat(file.fileno()).st_mtime

    def _beating(self) -> bool:
        last = self._last_beat()
        if time.time() - last > 60 * HEARTBEAT:  # more than the nodes' clocks differ
            return False
        for _ in range(30):
            time.sleep(HEARTBEAT / 10)
            if self._last_beat() != last:
                return True
        return False

    def _busy(self) -> InputError:
        owner = "just started"
        with suppress(OSError):
            owner = self._path.read_text(errors="replace").strip() or owner
        folder = self._path.parent
        return InputError(
            f"Another run ({owner}) is writing to {folder}. Wait for it, stop it by making the "
            f"file {folder / 'STOP'}, or choose another --out."
        )
