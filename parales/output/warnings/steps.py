"""Steps that are too long for the time averages, for probes, or for a uniform stream."""

import numpy as np

from parales.output.warnings.monitor import Monitor, Row, Warnings

_MOST_BIAS = 0.02  # of the mean energy, or of a scalar's range
_MOST_PASSED = 4  # elements, between two rows of a probe
_SAFE_CFL = 0.95
_UNIFORM = 0.01  # the most energy beside that of the mean flow, as a share of it


class AveragingSteps(Monitor):
    """An average gives each step the value at its end, which is half a step's change too late."""

    def each_step(self, row: Row) -> Warnings:
        assert self.case.statistics is not None
        start, memory = self.case.statistics.start, self.memory
        if memory.get("start") != start:
            memory.clear()
            memory.update(start=start, span=0.0, energy=0.0, longest=0.0, bias={}, ranges={})
        columns = ["energy", *(f"{name}_mean" for name in self.case.scalars)]
        if (step := min(row["dt"], row["time"] - start)) > 0 and "last" in memory:
            for name, last in zip(columns, memory["last"], strict=True):
                bias = (row[name] - last) * step**2 / row["dt"] / 2
                memory["bias"][name] = memory["bias"].get(name, 0.0) + bias
            memory["span"] += step
            memory["energy"] += step * row["energy"]
            memory["longest"] = max(memory["longest"], step)
        for name in self.case.scalars:
            now = [row[f"{name}_min"], row[f"{name}_max"]]
            low, high = memory["ranges"].get(name, now) if step > 0 else now
            memory["ranges"][name] = [min(low, now[0]), max(high, now[1])]
        memory["last"] = [row[name] for name in columns]
        yield from ()

    def inspect(self, row: Row, progress: float) -> Warnings:
        memory, span = self.memory, self.memory["span"]
        if progress < 1 or not span:
            return
        sizes = {
            f"{name}_mean": span * (high - low + self.round_off / _MOST_BIAS * max(high, -low))
            for name, (low, high) in memory["ranges"].items()
        }
        if not self.is_at_rest({"energy": memory["energy"] / span}):
            sizes["energy"] = memory["energy"]
        shares = {name: abs(memory["bias"][name]) / size for name, size in sizes.items() if size}
        if (worst := max(shares.values(), default=0.0)) > _MOST_BIAS:
            key = "time.max_step" if self.case.time.step == "auto" else "time.step"
            yield (
                "steps of the averages",
                "The steps are too long for the time averages: the flow drifts so much in each "
                f"that the average of {max(shares, key=shares.__getitem__)} is off by about "
                f"{worst:.0%}. Set {key} to {memory['longest'] * _MOST_BIAS / worst / 4:.2g} or "
                "less, or set statistics.start after the drift.",
            )


class PassingProbes(Monitor):
    """A moving mesh allows steps in which much of the flow passes a probe unseen."""

    def inspect(self, row: Row, progress: float) -> Warnings:
        if not row["dt"]:
            return
        case, frame = self.case, self.solver.velocity[0].shift / row["time"]
        rate = float(np.max(np.abs(frame) * case.elements / np.ptp(case.box, axis=1)))
        if rate * row["dt"] > _MOST_PASSED:
            key = "time.max_step" if case.time.step == "auto" else "time.step"
            yield (
                "probes",
                f"The mesh moves past the probes by {rate * row['dt']:.0f} elements in a step, so "
                f"they miss what is shorter, and alias its frequencies. Set {key} to "
                f'{1.5 / rate:.2g}, or method.frame = "fixed".',
            )


class StreamAtTheLimit(Monitor):
    """The stability limit is some per cent too long where all the fluid is as fast as any."""

    def inspect(self, row: Row, progress: float) -> Warnings:
        case, solver = self.case, self.solver
        if not (row["step"] and case.time.cfl > _SAFE_CFL):
            return
        means = np.array([field.mean() for field in solver.velocity])
        passing = means - solver.velocity[0].shift / row["time"]
        crossed = row["dt"] * np.abs(passing) @ (case.elements / np.ptp(case.box, axis=1))
        if 2 * row["energy"] - means @ means < _UNIFORM * passing @ passing and crossed > 0.25:
            yield (
                "cfl",
                f"time.cfl = {case.time.cfl:g} leaves no margin in a nearly uniform stream, where "
                f"noise grows from about {_SAFE_CFL}. Lower it to 0.9.",
            )
