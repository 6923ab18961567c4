"""Counts, sizes, durations and errors, as a person would say them."""

import math


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def size(count: float) -> str:
    """Of so many bytes."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


def duration(seconds: float) -> str:
    for limit, unit, length in (
        (1, "ms", 1e-3),
        (100, "s", 1),
        (6000, "min", 60),
        (172800, "h", 3600),
    ):
        if seconds < limit * 0.9995:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds / 86400:,.1f} days"


def plus_minus(value: float, error: float) -> str:
    """A value, to the decimal place of the second digit of its error."""
    if not math.isfinite(error):
        return f"{value:.6g}"
    if not 1e-5 <= error < 100:
        return f"{value:.6g} ± {error:.2g}"
    places = 1 - math.floor(math.log10(error))
    return f"{value:z.{places}f} ± {error:.{places}f}"
