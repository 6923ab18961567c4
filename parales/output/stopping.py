"""Signals, the STOP file and clocks differ between ranks, so the ranks vote before each step."""

import os
import signal
import threading
from collections import deque
from math import inf
from pathlib import Path
from time import monotonic
from types import FrameType
from typing import Any, NamedTuple, Self

import numpy as np

from parales.output.clock import queried_time_left, slurm_time_left
from parales.parallel.communicator import Communicator

#: `stop_reason` in the summary. If ranks give several, the last here wins: a person's request
#: outranks the clock's, after which a job would requeue.
REASONS = (None, "walltime", "SLURM limit", "SIGUSR1", "SIGTERM", "SIGINT", "callback", "STOP file")

_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_SLURM_MARGIN = 10.0  # seconds, to leave MPI and to requeue


class Stopped(Exception):
    """Ends the time loop on all ranks, with one of `REASONS`."""


class Decision(NamedTuple):
    stop: str | None
    checkpoint: bool
    failure: bool


class StopRequests:
    """Collects the reasons to stop early. As a context, it catches this rank's signals."""

    def __init__(self, comm: Communicator, stop_file: Path, walltime: float) -> None:
        self._comm, self._stop_file = comm, stop_file
        self._walltime_ends = monotonic() + walltime
        self._job_ends = monotonic() + slurm_time_left() - _SLURM_MARGIN if comm.is_root else inf
        self._reason = self._last_signal = 0
        self._answered = False
        self._last_vote: float | None = None
        self._next_look = -inf
        self._looks = deque([0.0], maxlen=5)  # how long the last few took
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        self.listen()
        # A caller may block the signals while it starts up. They are heard now.
        self._mask = signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        # One that came too late to stop this run is the caller's, who may have more runs to make.
        if self._last_signal and not self._answered and failure is None:
            signal.raise_signal(self._last_signal)

    def listen(self) -> None:
        """Take the signals, or take them back from a library that has just started."""
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                self._handlers.setdefault(number, signal.signal(number, self._on_signal))

    def request(self, reason: str) -> None:
        self._reason = max(self._reason, REASONS.index(reason))

    def vote(self, *, checkpoint: bool, failure: bool, seconds_to_save: float) -> Decision:
        """What any rank asks for holds for all. One small reduction."""
        if self._comm.is_root:
            self._watch_the_clock(seconds_to_save)
            self._look_for_the_file()
        votes = np.array([self._reason, checkpoint, failure], float)
        reason, *others = self._comm.reduce_in_place(votes, "MAX").tolist()
        self._answered = bool(reason)
        return Decision(REASONS[int(reason)], *map(bool, others))

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGINT and REASONS[self._reason] == "SIGINT":
            raise KeyboardInterrupt  # a second Ctrl-C does not wait for the step to end
        self._last_signal = number
        self.request(signal.Signals(number).name)

    def _watch_the_clock(self, seconds_to_save: float) -> None:
        now, before = monotonic(), self._last_vote
        self._last_vote = now
        needed = 2 * (seconds_to_save + (0 if before is None else now - before))
        if now + needed > self._job_ends and (left := queried_time_left(_SLURM_MARGIN / 2)):
            self._job_ends = now + left - _SLURM_MARGIN  # the limit may have been extended
        if now + needed > self._job_ends:
            self.request("SLURM limit")
        elif now + needed > self._walltime_ends and before is not None:  # one step at least
            self.request("walltime")

    def _look_for_the_file(self) -> None:
        """At every step, unless a slow file server would make that cost over 1 % of the time."""
        if (now := monotonic()) >= self._next_look:
            if os.access(self._stop_file, os.F_OK):
                self.request("STOP file")
            self._looks.append(monotonic() - now)
            cost = min(self._looks)  # one slow look may only mean a busy processor
            self._next_look = now + (min(100 * cost, 2.0) if cost > 1e-4 else 0)
