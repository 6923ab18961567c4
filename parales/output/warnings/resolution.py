"""A steady solution that its mesh does not resolve."""

from collections.abc import Sequence
from math import factorial, sqrt

import numpy as np

from parales.arrays import Array
from parales.output.warnings.monitor import Monitor, Row, Warnings
from parales.space import Field
from parales.space.faces import outer

#: Of the variation of the field, by degree. A flow's error is several times that of the best
#: spline, and the more so the higher the degree.
_MOST_ERROR = {1: 0.01, 2: 0.006, 3: 0.003, 4: 0.002, 5: 0.001}
#: Of the dissipation. The stabilisation acts only on what the mesh does not resolve.
_MOST_MODEL_SHARE = 0.025
_CURE = (
    "Raise mesh.elements, or use mesh.grading to thin them where the solution is steep, until the "
    "results stop changing."
)
_VELOCITY = "the velocity"
#: |B_(2k+2)|, for degree k.
_BERNOULLI = {1: 1 / 30, 2: 1 / 42, 3: 1 / 30, 4: 5 / 66, 5: 691 / 2730}


class SteadyResolution(Monitor):
    """Estimates the error of the best spline from the jumps of the highest derivative.

    Along an axis of degree k, that error is √(|B_(2k+2)|/(2k+2)!) hᵏ⁺¹ |∂ᵏ⁺¹u| in the mean square,
    with Bernoulli's numbers B.
    """

    def inspect(self, row: Row, progress: float) -> Warnings:
        fields = {_VELOCITY: self.solver.velocity} if not self.is_at_rest(row) else {}
        fields |= {name: (field,) for name, field in self.solver.scalars.items()}
        for name, components in fields.items():
            errors = self.errors(components)
            if (error := float(np.linalg.norm(errors))) > _MOST_ERROR[self.case.degree]:
                axis = self.case.mesh.axes[int(errors.argmax())]
                yield (
                    f"resolution of {name}",
                    f"The mesh does not resolve the steady solution: the best spline on it "
                    f"would miss {name} by {error:.2%} of its variation, mostly along {axis}, and "
                    f"the error of a flow is several times that. {_CURE}",
                )
        model, total = row["dissipation_model"], row["dissipation"]
        significant = total > 1e-9 * row["energy"] ** 1.5 / np.ptp(self.case.box, axis=1).max()
        if _VELOCITY in fields and significant and model > _MOST_MODEL_SHARE * total:
            yield (
                f"resolution of {_VELOCITY}",
                "The mesh does not resolve the steady solution: the model, and not the viscosity, "
                f"does {model / total:.1%} of the dissipation. {_CURE}",
            )

    def errors(self, components: Sequence[Field]) -> Array:
        """The relative error that each axis makes, for the velocity or for one scalar."""
        space, degree = self.solver.space, self.case.degree
        centres = [(s.breakpoints[1:] + s.breakpoints[:-1]) / 2 for s in space.segments]
        metric = self.geometry().at(np.ix_(*centres))

        def cartesian(parts: list[Array]) -> Array:
            return metric.velocity(parts) if len(parts) > 1 else np.array(parts)

        values = cartesian([field.on_grid(centres) for field in components])
        shares = outer([np.diff(segment.breakpoints) for segment in space.segments]) / space.volume
        mean = self.comm.sum(np.array([np.sum(shares * part) for part in values]))
        squares = [sum(np.sum(shares * (v - m) ** 2) for v, m in zip(values, mean, strict=True))]
        for axis in range(space.dimension):
            jumps = [self._scaled_jumps(field, axis, centres) for field in components]
            squares.append(np.sum(shares * cartesian(jumps) ** 2))
        variance, *missed = self.comm.sum(np.array(squares))
        # A uniform stream has no variation, apart from the solver's tolerance.
        variance = max(variance, 1e-8 * np.sum(mean**2), np.finfo(float).tiny)
        constant = sqrt(_BERNOULLI[degree] / factorial(2 * degree + 2))
        return np.asarray(constant * np.sqrt(np.array(missed) / variance))

    def _scaled_jumps(self, field: Field, axis: int, centres: list[Array]) -> Array:
        """hᵏ [[∂ᵏu]] across the upper facet of each element, and 0 where there is none."""
        degree, segment = self.case.degree, field.space.segments[axis]
        orders = [degree * (other == axis) for other in range(len(centres))]
        inside = field.on_grid(centres, orders)
        if field.kinds[axis]:  # along its own axis a component has one degree more
            return np.zeros_like(inside)
        line = segment.line
        first, below = inside.take([0], axis), (line.rank - 1) % line.size
        outgoing = [first if rank == below else first[:0] for rank in range(line.size)]
        following = line.alltoall(outgoing)[(line.rank + 1) % line.size]
        if segment.at_face[1]:
            following = inside.take([-1], axis)
        widths = segment.axis.facet_widths[segment.elements]
        shape = [-1 if other == axis else 1 for other in range(len(centres))]
        return np.asarray(
            np.diff(inside, axis=axis, append=following) * widths.reshape(shape) ** degree
        )
