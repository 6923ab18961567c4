"""Wall time by named section."""

from time import perf_counter
from typing import Self


class Timers:
    """Seconds spent on this rank in each section. A nested section's time is its own alone.

    `with timers(name):` opens one.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._open: list[str] = []
        self._mark = perf_counter()

    def __call__(self, name: str) -> Self:
        self._charge()
        self._open.append(name)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._charge()
        self._open.pop()

    def _charge(self) -> None:
        now = perf_counter()
        if self._open:
            name = self._open[-1]
            self.seconds[name] = self.seconds.get(name, 0.0) + now - self._mark
        self._mark = now
