"""Keeps a scalar near its `bounds`, and conserves it.

After each step, whatever a coefficient has beyond the bounds diffuses to its neighbours, until
little is left. A spline lies within the range of its coefficients, so that bounds it everywhere.
Coefficients within the bounds exchange nothing with each other, and the step is not limited.
"""

import numpy as np

from parales import values
from parales.arrays import Array
from parales.case_view import CaseView
from parales.forms import Blocks, Domain
from parales.forms.loads import cell_volumes
from parales.space import Field
from parales.terms.term import Key, Problems, Term

_TOLERANCE = 0.03  # of the range: the excess that is left alone
_MOST_SWEEPS = 30


class ScalarBounds(Term):
    keys = {"scalars.NAME.bounds": Key(lambda _: values.interval)}
    budget = None

    @staticmethod
    def applies(case: CaseView) -> bool:
        return any(scalar.bounds for scalar in case.scalars.values())

    @staticmethod
    def problems(case: CaseView) -> Problems:
        for name, scalar in case.scalars.items():
            if scalar.bounds and case.time.scheme == "steady":
                yield (
                    f"scalars.{name}.bounds",
                    "act after each step, and a steady solve takes none.",
                )

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        volumes = Field(domain.space, domain.space.scalar_kinds, cell_volumes(domain))
        volumes.sum_halo()
        self._volumes = volumes.owned
        #: For each axis: this rank's coefficients, their upper neighbours, and the conductances.
        self._links: list[tuple[tuple[slice, ...], tuple[slice, ...], Array]] = []
        for axis in range(domain.dimension):
            lower = tuple(map(slice, self._volumes.shape))
            upper = (*lower[:axis], slice(1, self._volumes.shape[axis] + 1), *lower[axis + 1 :])
            smaller = np.minimum(volumes.coefficients[lower], volumes.coefficients[upper])
            self._links.append((lower, upper, smaller / (2 * domain.dimension + 1)))

    def limit(self, blocks: Blocks) -> None:
        for unknown, scalar in enumerate(self.case.scalars.values(), start=self.domain.dimension):
            if scalar.bounds:
                self._redistribute(self.domain.field(unknown, blocks[unknown]), *scalar.bounds)

    def _redistribute(self, field: Field, low: float, high: float) -> None:
        space, theta = field.space, field.coefficients
        for _ in range(_MOST_SWEEPS):
            beyond = max(field.owned.max() - high, low - field.owned.min())
            if not space.comm.max(float(beyond)) > _TOLERANCE * (high - low):
                return
            excess, gain = theta - np.clip(theta, low, high), space.scalar()
            for lower, upper, conductance in self._links:
                flux = conductance * (excess[lower] - excess[upper])
                gain.coefficients[lower] -= flux
                gain.coefficients[upper] += flux
            gain.sum_halo()
            field.owned[...] += gain.owned / self._volumes
            field.update_halo()
