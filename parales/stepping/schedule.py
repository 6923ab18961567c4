"""When things happen. A schedule depends on the step and the time alone, so a restart keeps it."""

from bisect import bisect_right
from collections.abc import Iterable
from math import floor, inf

_ROUND_OFF = 1e-12


def same_time(a: float, b: float) -> bool:
    """Whether only round-off tells two times apart, as it does 0.3 and 3*0.1."""
    return abs(a - b) <= _ROUND_OFF * min(abs(a), abs(b))


class Schedule:
    """Every so many steps, at the multiples of an interval of time, and at listed times."""

    def __init__(
        self,
        *,
        every: int | None = None,
        interval: float | None = None,
        times: Iterable[float] = (),
    ) -> None:
        self.every, self.interval, self.times = every, interval, sorted(map(float, times))

    def due(self, step: int, time: float) -> bool:
        if self.every and step % self.every == 0:
            return True
        if self.interval and same_time(round(time / self.interval) * self.interval, time):
            return True
        index = bisect_right(self.times, time)
        return any(same_time(near, time) for near in self.times[max(0, index - 1) : index + 1])

    def next_after(self, time: float) -> float:
        """The next time that a step must end at."""
        beyond = time + 2 * _ROUND_OFF * abs(time)
        index = bisect_right(self.times, beyond)
        listed = self.times[index] if index < len(self.times) else inf
        if not self.interval:
            return listed
        return min(listed, (floor(beyond / self.interval) + 1) * self.interval)


def next_target(time: float, schedules: Iterable[Schedule]) -> float:
    """The earliest time that any schedule asks for. Within round-off, the first one's wins."""
    target = inf
    for schedule in schedules:
        wanted = schedule.next_after(time)
        if wanted < target and not same_time(wanted, target):
            target = wanted
    return target
