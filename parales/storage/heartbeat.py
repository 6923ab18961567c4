"""Touching a file at intervals for as long as this process lives."""

import os
import signal
import threading
from contextlib import suppress
from pathlib import Path

# `read` gives a status above 128 when its time is up, and 1 once our end of the pipe has closed.
_SCRIPT = """
trap '' HUP INT TERM USR1
while read -r -t "$1"; (($? > 128)); do touch -c -- "$0"; done >/dev/null 2>&1
"""


class Heartbeat:
    """A shell does the touching: a thread would stand still while PETSc holds Python's lock."""

    def __init__(self, path: Path, seconds: float) -> None:
        self._stopped, self._shell = threading.Event(), 0
        theirs, self._lifeline = os.pipe()
        try:
            self._shell = os.posix_spawnp(
                "bash",
                ["bash", "--norc", "-c", _SCRIPT, str(path), f"{seconds:f}"],
                {"PATH": os.environ.get("PATH", os.defpath)},
                file_actions=[(os.POSIX_SPAWN_DUP2, theirs, 0)],
                setpgroup=0,
            )
        except OSError:  # no bash, or no more processes
            threading.Thread(target=self._beat, args=(path, seconds), daemon=True).start()
        finally:
            os.close(theirs)

    def stop(self) -> None:
        self._stopped.set()
        if self._shell:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._shell, signal.SIGKILL)
                os.waitpid(self._shell, 0)
        os.close(self._lifeline)

    def _beat(self, path: Path, seconds: float) -> None:
        while not self._stopped.wait(seconds):
            with suppress(OSError):
                os.utime(path)
