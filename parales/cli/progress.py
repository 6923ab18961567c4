"""What a run shows of itself: a bar on a terminal, and plain lines now and then in a log."""

import sys
from collections.abc import Mapping
from math import nan
from pathlib import Path
from time import monotonic
from typing import Any

from parales.units import counted, duration, plus_minus

_REDRAW_SECONDS = 0.1
# A log's lines start close together, to show that the run is alive, and then thin out.
_LOG_SECONDS = (2.0, 60.0)
_BAR_WIDTH = 24
_CLEAR_LINE = "\r\x1b[K"
_RESULTS = ("error_l2", "error_h1", "error_pressure", "nusselt")


class ConsoleProgress:
    def __init__(self, heading: str, width: int) -> None:
        """`width` is the terminal's, or 0 for a log."""
        self._heading, self._width = heading, width
        self._first: tuple[float, float] | None = None  # the clock and the flow's time
        self._due = 0.0
        self._bar_is_shown = False

    def message(self, text: str) -> None:
        self._write(f"{text}\n")

    def update(self, step: int, time: float, end: float | None, row: Mapping[str, float]) -> None:
        now = monotonic()
        self._first = self._first or (now, time)
        if now < self._due:
            return
        spent, covered = now - self._first[0], time - self._first[1]
        shortest, longest = _LOG_SECONDS
        pause = _REDRAW_SECONDS if self._width else min(max(shortest, spent / 2), longest)
        self._due = now + pause
        parts = [f"t = {time:.4g} of {end:g}"] if end else []
        if end and covered > 0:
            parts.append(f"{duration(max(1, round(spent * (end - time) / covered)))} left")
        parts.append(f"step {step}")
        parts += [f"{name} {row[name]:.5g}" for name in ("energy", "dissipation") if name in row]
        if self._width:
            self._draw(min(1, time / end) if end else None, parts)
        else:
            self.message(", ".join(parts))

    def _draw(self, share: float | None, parts: list[str]) -> None:
        if share is not None:
            filled = round(share * _BAR_WIDTH)
            parts = [f"[{'#' * filled:-<{_BAR_WIDTH}}] {share:4.0%}", *parts]
        while len(parts) > 1 and len("  ".join(parts)) >= self._width:
            parts.pop()
        self._write("  ".join(parts)[: self._width - 1])
        self._bar_is_shown = True

    def close(self) -> None:
        if self._bar_is_shown:
            self._write("")

    def conclude(self, summary: Mapping[str, Any], folder: Path) -> None:
        effort = f"{counted(summary['steps'], 'step')} and {duration(summary['wall_seconds'])}"
        at = f" at t = {summary['time']:.6g}" if summary["time"] else ""
        for name in _RESULTS:
            if isinstance(mean := summary.get(f"{name}_mean"), float):
                error = summary.get(f"{name}_error")
                self.message(f"{name}_mean = {plus_minus(mean, nan if error is None else error)}")
            elif isinstance(summary.get(name), float):
                self.message(f"{name} = {summary[name]:.6g}")
        if warnings := summary.get("warnings"):
            self.message(f"Mind {counted(len(warnings), 'warning')}, kept in summary.json.")
        if summary["status"] == "stopped":
            self.message(f"Stopped{at} after {effort}. The same command carries on in {folder}")
        elif self._first:  # otherwise it was complete already, and has said so
            self.message(f"Finished{at} after {effort}. The results are in {folder}")

    def _write(self, text: str) -> None:
        start = _CLEAR_LINE if self._bar_is_shown else ""
        heading = f"{self._heading}\n" if self._heading else ""
        self._heading, self._bar_is_shown = "", False
        try:
            sys.stdout.write(f"{start}{heading}{text}")
            sys.stdout.flush()
        except (OSError, UnicodeError):  # a lost terminal or a full log is no reason to lose a run
            pass
