"""A weighted average in time, with its standard error from batches of consecutive samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parales.arrays import Array

Derive = Callable[[Array], dict[str, Array]]


@dataclass
class Batches:
    """From `least` to twice as many batches, which merge in pairs as the run grows.

    They thus need no end time, and a run that is stopped or extended has error bars too.
    """

    least: int
    #: Samples in a full batch, and in the last one so far.
    size: int = 1
    filled: int = 0
    samples: int = 0
    weights: list[float] = field(default_factory=list)
    sums: list[Array] = field(default_factory=list)

    def add(self, sample: Array, weight: float) -> None:
        if not self.sums or self.filled == self.size:
            while len(self.sums) >= 2 * self.least and len(self.sums) % 2 == 0:
                self._merge_pairs()
            self.sums.append(np.zeros_like(sample))
            self.weights.append(0.0)
            self.filled = 0
        self.sums[-1] += weight * sample
        self.weights[-1] += weight
        self.filled += 1
        self.samples += 1

    def counts(self) -> dict[str, Any]:
        """With `sums`, all that a checkpoint needs."""
        return {name: getattr(self, name) for name in ("size", "filled", "samples", "weights")}

    def restore(self, counts: Mapping[str, Any], sums: list[Array]) -> None:
        self.size, self.filled, self.samples = counts["size"], counts["filled"], counts["samples"]
        self.weights, self.sums = list(counts["weights"]), sums

    def estimate(self, derive: Derive) -> dict[str, Array]:
        """What `derive` makes of the average, with errors under "error/" from the jackknife."""
        total, weight = sum(self.sums[1:], self.sums[0]), sum(self.weights)
        best = derive(total / weight)
        if len(self.sums) < 2:
            return best | {f"error/{name}": np.full_like(best[name], np.nan) for name in best}
        variances = {name: np.zeros_like(values) for name, values in best.items()}
        for batch, share in zip(self.sums, self.weights, strict=True):
            for name, without in derive((total - batch) / (weight - share)).items():
                variances[name] += (weight / share - 1) * (without - best[name]) ** 2
        return best | {f"error/{n}": np.sqrt(v / len(self.sums)) for n, v in variances.items()}

    def _merge_pairs(self) -> None:
        self.sums = [a + b for a, b in zip(self.sums[::2], self.sums[1::2], strict=True)]
        self.weights = [a + b for a, b in zip(self.weights[::2], self.weights[1::2], strict=True)]
        self.size *= 2
