"""The user's own functions, called on a schedule."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

from parales.errors import InputError
from parales.stepping.schedule import Schedule


class Callback:
    """A function, when to call it, and what it remembers. See `Simulation.add_callback`."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        every: int | None,
        interval: float | None,
        times: Iterable[float] | None,
        column: str | None,
    ) -> None:
        if not callable(function):
            raise InputError(f"A callback must be a function of the flow, not {function!r}.")
        if column is not None and not re.fullmatch(r"[^\W\d]\w*", str(column)):
            raise InputError(f"column is {column!r}: use letters, digits and underscores only.")
        self.function, self.column = function, column
        self.name = column or str(getattr(function, "__name__", type(function).__name__))
        self.schedule = _schedule(every, interval, times)
        self.memory: dict[str, Any] = {}

    def __call__(self, flow: Any) -> dict[str, float]:
        """The entry, if any, for the history row."""
        value = self.function(flow)
        self.remembered()  # fail now, and not at a checkpoint hours later
        if self.column is None or value is None:
            return {}
        try:
            return {self.column: float(value.item() if hasattr(value, "item") else value)}
        except (TypeError, ValueError):
            raise InputError(
                f"The callback for the column {self.column} returned {value!r:.80}: "
                "it must return one number, or None."
            ) from None

    def remembered(self) -> Any:
        """The memory, as it goes into a checkpoint."""
        try:
            return json.loads(json.dumps(self.memory, default=lambda array: array.tolist()))
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(
                f"The memory of the callback {self.name} cannot be saved ({error}). "
                "Keep only numbers, text, lists and dicts in it."
            ) from None


class Callbacks:
    """All callbacks of a run. `view` makes their argument from a history row and a memory."""

    def __init__(
        self,
        callbacks: Sequence[Callback],
        view: Callable[[Mapping[str, float], dict[str, Any]], Any],
    ) -> None:
        self._view = view
        self.schedules = [callback.schedule for callback in callbacks]
        self.columns = [callback.column for callback in callbacks if callback.column]
        # By name, so that adding a callback leaves the others their memories.
        self._by_name: dict[str, Callback] = {}
        for callback in callbacks:
            name = callback.name
            while name in self._by_name:
                name += "'"
            self._by_name[name] = callback

    def add_entries(self, row: dict[str, float], *, all_due: bool) -> None:
        """Call those that are due. Each sees the entries of those before it."""
        for callback in self._by_name.values():
            if all_due or callback.schedule.due(int(row["step"]), row["time"]):
                row |= callback(self._view(row, callback.memory))

    def memories(self) -> dict[str, Any]:
        return {name: callback.remembered() for name, callback in self._by_name.items()}

    def restore(self, memories: Mapping[str, Any]) -> None:
        for name, callback in self._by_name.items():
            callback.memory = dict(memories.get(name, {}))


def _schedule(every: Any, interval: Any, times: Any) -> Schedule:
    if every is None and interval is None and times is None:
        return Schedule(every=1)
    if every is not None and not (isinstance(every, Integral) and int(every) > 0):
        raise InputError(f"every is {every!r}: give a whole number of steps, or use interval.")
    if interval is not None and not (isinstance(interval, Real) and 0 < float(interval) < inf):
        raise InputError(f"interval is {interval!r}: give a span of time above zero.")
    listed: list[Any] = [] if times is None else [*times] if isinstance(times, Iterable) else [None]
    if not all(isinstance(time, Real) and isfinite(time) for time in listed):
        raise InputError(f"times is {times!r}: give a list of finite numbers.")
    return Schedule(every=int(every or 0), interval=float(interval or 0), times=listed)
