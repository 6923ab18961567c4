"""Detecting a blow-up, early enough to keep a checkpoint from before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite

from parales.case import Case
from parales.case.boundary import ends_of
from parales.errors import DivergedError

_SUSPECT = 1.01  # times the energy that the flow's history and its power input allow
_BLOWN_UP = 1e4
_NOISE = 1e-18  # the energy of round-off


@dataclass
class Health:
    """Checks d(energy)/dt ≤ power, which holds since the dissipation is not negative."""

    #: The most energy that the flow could have, counted from its last sound state.
    allowed: float = 0.0
    energy: float = 0.0
    power: float = 0.0
    #: The step since which every step has gained more energy than the power supplied.
    suspect_since: int | None = None

    def check(self, row: Mapping[str, float], case: Case) -> None:
        """Raise DivergedError if this history row shows a blow-up."""
        step, energy, power = int(row["step"]), row["energy"], abs(row["power"])
        for name, value in row.items():
            if not isfinite(value):
                self.suspect_since = self.suspect_since or step
                raise blow_up(row, f"its {name} is not finite", case)
        supplied = 2 * row["dt"] * max(power, self.power)
        if row["dt"] and energy > _SUSPECT * (self.energy + supplied) + _NOISE:
            self.suspect_since = self.suspect_since or step
            self.allowed += supplied
            # An inflow that is switched on sets all the fluid moving within one step.
            excused = step == self.suspect_since and bool(ends_of(case, "inflow"))
            if not excused and self.allowed > _NOISE and energy > _BLOWN_UP * self.allowed:
                cause = f"its energy rose to {energy:.3g}, where at most {self.allowed:.3g} is due"
                raise blow_up(row, cause, case)
        else:
            self.suspect_since, self.allowed = None, energy
        self.energy, self.power = energy, power


def blow_up(row: Mapping[str, float], cause: str, case: Case) -> DivergedError:
    if case.time.scheme == "steady":
        return DivergedError(f"The steady solution is not usable: {cause}.")
    if case.time.step == "auto":
        advice = f"Lower time.cfl from {case.time.cfl:g}"
    else:
        advice = f'Lower time.step from {case.time.step:g}, or set it to "auto"'
    return DivergedError(
        f"The flow blew up at step {int(row['step'])}, t = {row['time']:.6g}: {cause}. {advice}; "
        "the run then carries on from its last sound checkpoint."
    )
