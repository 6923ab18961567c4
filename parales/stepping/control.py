"""Where the next step ends: targets are hit exactly, and never by a sliver of a step."""

from math import ceil, inf

# A remainder below this share of a step is round-off, not a step.
_ROUND_OFF = 1e-6
_IMAGINARY_REACH = 2.8  # of RK4's region of stability
# What a step may span, by the order of the scheme. The errors of a free oscillation add up, and
# those of a response to data do not.
_RADIANS_PER_STEP = {2: 0.04, 4: 0.2}
RADIANS_OF_PACE = {2: 0.07, 4: 0.25}
_DEFAULT_CFL = 0.9


def next_adaptive_time(time: float, limit: float, target: float) -> float:
    """The end of the first of the fewest equal steps, none above `limit`, that reach `target`."""
    steps = ceil((target - time) / limit - _ROUND_OFF)
    return target if steps <= 1 else time + (target - time) / steps


def next_fixed_time(time: float, step: float, target: float) -> float:
    """The end of a step of `step`. If that would leave under half a step, two share the rest."""
    left = (target - time) / step
    if left <= 1 + _ROUND_OFF:
        return target
    if left < 1.5:
        return time + (target - time) / 2
    count = round(time / step)
    on_the_beat = abs(time / step - count) < _ROUND_OFF
    return (count + 1) * step if on_the_beat else time + step  # a product gathers no round-off


def accurate_step(pace: float, order: int, cfl: float) -> float:
    """The step that resolves a pace. Like the stable one, it is in proportion to `time.cfl`."""
    return RADIANS_OF_PACE[order] * cfl / _DEFAULT_CFL / pace if pace else inf


def resolving_step(stable: float, frequency: float, order: int) -> float:
    """A step that is stable with an oscillation added to the other terms, and that resolves it."""
    if not frequency:
        return stable
    return min(
        1 / (1 / stable + frequency / _IMAGINARY_REACH), _RADIANS_PER_STEP[order] / frequency
    )
