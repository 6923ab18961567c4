"""What a run says as it goes."""

import sys
from collections.abc import Callable, Mapping
from typing import Protocol


class Progress(Protocol):
    """A display for a run, such as the command line's bar. Only the root calls it."""

    def message(self, text: str) -> None: ...

    def update(self, step: int, time: float, end: float, row: Mapping[str, float]) -> None: ...


class Messages:
    """Any rank may speak, and the root alone is heard. With no display, only warnings show."""

    def __init__(self, display: Progress | None, is_root: bool) -> None:
        self._display, self._is_root = display if is_root else None, is_root
        #: What happens on every rank after each `report`.
        self.after_report: Callable[[], None] | None = None
        #: The warnings that hold for the rest of the run, by topic. Checkpoints keep them.
        self.lasting: dict[str, str] = {}
        self._on_input: list[str] = []

    @property
    def warnings(self) -> list[str]:
        """For the summary."""
        return [*self._on_input, *self.lasting.values()]

    def report(self, text: str) -> None:
        """A solver's progress, which it gives on all ranks at once."""
        self.note(text)
        if self.after_report is not None:
            self.after_report()

    def note(self, text: str) -> None:
        if self._display is not None:
            self._display.message(text)

    def warn(self, text: str, topic: str | None = None) -> None:
        """Print a warning that names a cause and its cure.

        One that bears on the results has a `topic`. The first on each topic is printed, and kept
        in the summary across restarts. One with no topic, as on a damaged file, is only printed.
        """
        if topic in self.lasting:
            return
        if topic is not None:
            self.lasting[topic] = text
        if self._display is not None:
            self._display.message(f"Warning: {text}")
        elif self._is_root:
            print(f"Warning: {text}", file=sys.stderr)

    def recall(self, lasting: Mapping[str, str]) -> None:
        """Take up the warnings from before a restart, without printing them again."""
        self.lasting = {**lasting, **self.lasting}

    def warn_of_input(self, text: str) -> None:
        """A warning that each start finds anew, so that it goes once the case is mended."""
        self._on_input.append(text)
        self.warn(text)

    def update(self, row: Mapping[str, float], end: float) -> None:
        if self._display is not None:
            self._display.update(int(row["step"]), row["time"], end, row)
