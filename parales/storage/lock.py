"""One run at a time in a folder. A dead run's lock blocks nobody."""

import fcntl
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder
from parales.storage.heartbeat import Heartbeat

HEARTBEAT = 5.0  # seconds
# Lustre frees a dead node's locks once it has evicted that node, which takes minutes.
_BEATS_TO_EVICTION = 120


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
        self._heartbeat: Heartbeat | None = None
        job = os.environ.get("SLURM_JOB_ID")
        self._job = f" of job {job}" if job else ""
        self._host = f" on {os.uname().nodename}"

    def acquire(self) -> None:
        descriptor = self._open()
        try:
            while not self._take(descriptor):
                descriptor, stale = self._open(), descriptor
                os.close(stale)
            os.ftruncate(descriptor, 0)
            os.pwrite(descriptor, f"process {os.getpid()}{self._job}{self._host}\n".encode(), 0)
            os.close(os.dup(descriptor))  # closing is what sends it to an NFS server
        except BaseException:
            os.close(descriptor)
            raise
        self._descriptor = descriptor
        self._heartbeat = Heartbeat(self._path, HEARTBEAT)

    def release(self) -> None:
        if self._heartbeat is not None:
            self._heartbeat.stop()
        if self._descriptor is not None:
            with suppress(OSError):
                if self._is(self._descriptor):
                    self._path.unlink()
                for folder in self._new_folders:
                    folder.rmdir()
            os.close(self._descriptor)

    def _take(self, descriptor: int) -> bool:
        """Raises if the owner is alive. False means that the file has gone: try a new one."""
        try:
            enforced = self._lock(descriptor)
        except BlockingIOError:
            self._outlast_owner(descriptor)
            return False
        owner = self._owner()
        if owner and not (enforced and owner.endswith(self._host)) and self._beating():
            raise self._busy()
        return self._is(descriptor)

    def _outlast_owner(self, descriptor: int) -> None:
        """The kernel's lock is held. Wait if its holder may be a node that has died."""
        owner = self._owner()
        if not owner or owner.endswith(self._host) or self._beating():
            raise self._busy()
        if self._job and f"{self._job} on " in owner:  # this very job, before it was requeued
            self._path.unlink(missing_ok=True)
            return
        # A job that is only suspended is silent too, so silence alone does not break a lock.
        advice = f"If that run is dead, remove {self._path}."
        print(f"Waiting for the lock of a silent run ({owner}). {advice}", file=sys.stderr)
        last = self._last_beat()
        patience = _BEATS_TO_EVICTION * HEARTBEAT - max(0.0, time.time() - last)
        deadline = time.monotonic() + patience
        while self._is(descriptor):
            with suppress(BlockingIOError):
                self._lock(descriptor)
                return
            if time.monotonic() > deadline or self._last_beat() not in (last, 0.0):
                raise InputError(f"{self._busy()} {advice}")

    def _open(self) -> int:
        try:
            self._new_folders += [folder for folder in self._path.parents if not folder.exists()]
            self._path.parent.mkdir(parents=True, exist_ok=True)
            return os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(
                f"Cannot use {self._path.parent} as the run folder: {cause}. Choose another --out."
            ) from None

    def _lock(self, descriptor: int) -> bool:
        """Whether the file system has locks. Raises BlockingIOError if another holds this one."""
        for _ in range(20):  # a run that was just killed needs a moment to go
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                time.sleep(HEARTBEAT / 100)
            except OSError:
                return False
            else:
                return True
        raise BlockingIOError

    def _is(self, descriptor: int) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), self._path.stat())
        except FileNotFoundError:
            return False

    def _owner(self) -> str:
        try:
            return self._path.read_text(errors="replace").strip()
        except FileNotFoundError:
            return ""

    def _last_beat(self) -> float:
        try:
            with self._path.open("rb") as file:  # opening gets past a client's cache
                return os.fstat(file.fileno()).st_mtime
        except FileNotFoundError:
            return 0.0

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
        owner, folder = self._owner() or "just started", self._path.parent
        return InputError(
            f"Another run ({owner}) is writing to {folder}. Wait for it, stop it by making the "
            f"file {folder / 'STOP'}, or choose another --out."
        )
