"""An energy budget that does not close."""

from parales.case.boundary import PRESCRIBED, ends_of
from parales.output.warnings.monitor import Monitor, Row, Warnings

# The budget may miss by this share of the energy turned over, or by this share of the energy.
_OF_TURNOVER, _OF_ENERGY = 0.02, 0.01
# Under time.scheme = "auto" the model acts once a step, which is of first order by design.
_OF_TURNOVER_IF_FASTEST = 0.05
_SUDDEN = 0.002  # of the energy, in one step
# After an impulsive start at a wall, the stiffest modes take a few steps to die, and meanwhile
# overstate the dissipation. That is excused while it falls to this share in each step.
_SETTLING = 0.9
_EARLIEST = 0.25  # of the run: what its first steps miss may not matter to the whole


class EnergyBudget(Monitor):
    """Follows d(energy)/dt = power - dissipation from one row of the history to the next.

    The rate is known only at the ends of a step, so any mean rate between those two values is
    accepted. A force that switches on within a step then raises no false alarm.
    """

    def each_step(self, row: Row) -> Warnings:
        energy, gain = row["energy"], row["power"] - row["dissipation"]
        turnover, memory = max(abs(row["power"]), abs(row["dissipation"])), self.memory
        if memory and row["dt"]:
            last_energy, last_gain, last_turnover = memory["last"]
            least, most = sorted((row["dt"] * last_gain, row["dt"] * gain))
            change = energy - last_energy
            miss = change - min(max(change, least), most)
            sudden = abs(miss) > _SUDDEN * max(energy, last_energy)
            jumped = sudden and not memory["sudden"] and self._flow_rate_may_jump()
            memory["settling"] = bool(memory["settling"] and turnover < _SETTLING * last_turnover)
            if not (jumped or (memory["settling"] and miss > 0)):
                memory["miss"] += miss
            memory["turnover"] += row["dt"] * min(turnover, last_turnover)
            memory["sudden"], memory["energy"] = bool(sudden), max(memory["energy"], energy)
        else:
            memory.update(miss=0.0, turnover=0.0, energy=energy, sudden=False)
            memory["settling"] = bool(ends_of(self.case, *PRESCRIBED))
        memory["last"] = energy, gain, turnover
        yield from ()

    def inspect(self, row: Row, progress: float) -> Warnings:
        if self.case.time.scheme == "steady":
            yield from self._steady(row)
            return
        miss, turnover, energy = (self.memory[name] for name in ("miss", "turnover", "energy"))
        share = _OF_TURNOVER_IF_FASTEST if self.case.time.scheme == "auto" else _OF_TURNOVER
        allowed = max(share * turnover, _OF_ENERGY * energy)
        if progress < _EARLIEST or abs(miss) <= allowed or self.is_at_rest({"energy": energy}):
            return
        yield (
            "energy budget",
            f"The energy budget does not close: by t = {row['time']:.4g} the time steps have "
            f"{'added' if miss > 0 else 'removed'} an energy of {abs(miss):.3g} that power and "
            f"dissipation do not explain. Those turned over {turnover:.3g}, and the largest "
            f"energy was {energy:.3g}. {self._cure()}",
        )

    def _steady(self, row: Row) -> Warnings:
        power, dissipation = row["power"], row["dissipation"]
        # A uniform stream has no dissipation, and its power is the round-off of what it carries.
        carried = (2 * row["energy"]) ** 1.5 / max(high - low for low, high in self.case.box)
        allowed = _OF_TURNOVER * max(abs(power), abs(dissipation), 1e-6 * carried)
        if abs(power - dissipation) > allowed and not self.is_at_rest(row):
            yield (
                "energy budget",
                f"The energy budget of the steady state does not close: the power is {power:.4g}, "
                f"and the dissipation {dissipation:.4g}. The solve ended too early. Lower "
                f"solver.tolerance from {self.case.solver.tolerance:g}.",
            )

    def _flow_rate_may_jump(self) -> bool:
        """A jump in a prescribed flow rate does its work in no time, so no row shows it."""
        inflows = [self.case.face(*end).velocity for end in ends_of(self.case, "inflow")]
        given = [self.case.fluid.bulk_velocity, *(part for inflow in inflows for part in inflow)]
        return any("t" in getattr(formula, "variables", ()) for formula in given)

    def _cure(self) -> str:
        time = self.case.time
        if time.step == "auto":
            cure = f"Lower time.cfl from {time.cfl:g}, or set a time.max_step"
        else:
            cure = f'Lower time.step from {time.step:g}, or set it to "auto"'
        if time.scheme == "generalized-alpha":
            return f"{cure}; a lower solver.tolerance or a higher time.rho_infinity may also help."
        return f'{cure}; or use time.scheme = "rk4".' if time.scheme == "auto" else f"{cure}."
