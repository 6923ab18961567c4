"""A condition on the patches' mean values, held by a multiplier that is corrected once a step.

With B the integrals of the basis functions over the patches, and λ a traction or a flux,

    load = -Bᵀλ,    Bu/area - target = ℓ λ/ν

The right side is what the splines miss of the kink at the surface; ℓ is zero for the normal
velocity. After each step the residual r corrects λ as a proportional-integral controller does:

    Λ ← Λ + α G r/Δt,    λ = Λ + β G r/Δt

The gains G make the largest eigenvalue μ of G B P M⁻¹ Bᵀ/area one, where P is the projection. The
iteration is stable if (α + 2β) μ < 4, whatever the step.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from parales.arrays import Array
from parales.forms import Blocks, Domain
from parales.terms.bodies.patches import Patches

_INTEGRAL, _PROPORTIONAL = 1.6, 0.7  # α and β
_LANCZOS_STEPS = 12
_TANGENTIAL_SHARE = 0.5  # of the gain: the normal velocity is the harder to hold


class Constraint:
    """Arrays are [patch, direction]. For the velocity, direction 0 is the normal."""

    def __init__(
        self,
        patches: Patches,
        domain: Domain,
        directions: Mapping[int, Array],
        diffusivities: Sequence[float | None],
        held: Array | bool = True,
    ) -> None:
        """`directions` has, for each unknown, its share in each direction at each quadrature point.

        A diffusivity of None asks for no slip at all. `held` chooses patches.
        """
        from scipy.sparse import csr_array

        self._patches, shape = patches, (len(patches), len(diffusivities))
        self.integral, self.multipliers = np.zeros(shape), np.zeros(shape)
        self._gains = np.ones(shape) * (patches.depths * held)[:, None]
        self._diffusivities = np.array([1.0 if d is None else d for d in diffusivities])
        lengths = np.maximum(patches.slip_lengths, 1e-9 * patches.depths)
        self._lengths = np.outer(lengths, [d is not None for d in diffusivities])

        points, weights, _, owners = patches.quadrature()
        rows = (owners[:, None] * shape[1] + np.arange(shape[1])).ravel()
        at_points = np.repeat(np.arange(len(points)), shape[1])
        #: For each unknown, the coefficients that the surface touches, and B and Bᵀ on those.
        self._parts = {}
        for unknown, shares in directions.items():
            index, values = domain.space.stencil(domain.kinds[unknown], points)
            flat = np.ravel_multi_index(index, domain.shape)
            starts = np.arange(len(points) + 1) * flat.shape[1]
            size = len(points), int(np.prod(domain.shape))
            sampling = csr_array((values.ravel(), flat.ravel(), starts), size)
            entries = (shares * weights[:, None]).ravel(), (rows, at_points)
            whole = csr_array(entries, (self.integral.size, len(points))) @ sampling
            touched, columns = np.unique(whole.indices, return_inverse=True)
            matrix = csr_array((whole.data, columns, whole.indptr), (whole.shape[0], len(touched)))
            self._parts[unknown] = touched, matrix, matrix.T.tocsr()

    def means(self, blocks: Blocks) -> Array:
        """Bu/area. Collective."""
        parts = (m @ blocks[u].take(touched) for u, (touched, m, _) in self._parts.items())
        own = np.reshape(sum(parts), self.integral.shape)
        return np.asarray(self._patches.total(own) / self._patches.areas[:, None])

    def write(self, loads: Mapping[int, Array] | Blocks, multipliers: Array) -> None:
        """Set the loads to -Bᵀλ, where the surface touches them."""
        for unknown, (touched, _, transposed) in self._parts.items():
            loads[unknown].put(touched, -(transposed @ multipliers.ravel()))

    def work(self, values: Array) -> float:
        """This rank's share of the multipliers' work on the fluid, at these mean velocities."""
        weights = self._patches.areas * self._patches.counted
        return -float(weights @ (self.multipliers * values).sum(axis=1))

    def correct(self, blocks: Blocks, targets: Array, step: float) -> None:
        """Collective."""
        gains, slip = self._gains / step, self.means(blocks) - targets
        residual = self._diffusivities * slip - self._lengths * self.integral
        implicit = self._diffusivities + (_INTEGRAL + _PROPORTIONAL) * gains * self._lengths
        change = gains * residual / implicit
        self.integral += _INTEGRAL * change
        self.multipliers = self.integral + _PROPORTIONAL * change

    def calibrate(self, respond: Callable[[Blocks], Blocks], loads: Blocks) -> None:
        """Scale the gains. `respond` gives P M⁻¹ of `loads`, which are zero. Collective."""
        count = self._gains.shape[1]
        self._gains = (self._gains > 0) * self._patches.depths[:, None]
        if count > 1:
            normal = np.arange(count) == 0
            for chosen, share in ((normal, 1.0), (~normal, _TANGENTIAL_SHARE)):
                largest = self._largest_eigenvalue(respond, loads, self._gains * chosen)
                self._gains[:, chosen] *= share / largest
        self._gains /= self._largest_eigenvalue(respond, loads, self._gains)
        self.write(loads, np.zeros_like(self._gains))

    def _largest_eigenvalue(
        self, respond: Callable[[Blocks], Blocks], loads: Blocks, gains: Array
    ) -> float:
        """By Lanczos's iteration, from a start that does not depend on the ranks."""
        patches, roots = self._patches, np.sqrt(gains)
        weights = (patches.areas * patches.counted)[:, None]

        def dot(a: Array, b: Array) -> float:
            return patches.space.comm.sum(float((weights * a * b).sum()))

        phases = (patches.keys[:, None] * 3 + np.arange(gains.shape[1])) % 1_000_003
        vector = (phases**2 % 1_000_003 * 0.6180339887 % 1 - 0.3) * (gains > 0)
        previous, diagonal, beside = np.zeros_like(vector), list[float](), list[float]()
        for _ in range(_LANCZOS_STEPS):
            if (norm := np.sqrt(dot(vector, vector))) <= 1e-4 * max([1e-4, *diagonal]):
                break
            vector = vector / norm
            self.write(loads, -roots * vector)
            image = roots * self.means(respond(loads))
            diagonal.append(dot(vector, image))
            beside.append(norm)
            previous, vector = vector, image - diagonal[-1] * vector - norm * previous
        matrix = np.diag(diagonal) + np.diag(beside[1:], -1) if diagonal else np.zeros((1, 1))
        # Where the projection alone holds the surface, as along a channel, there is nothing to do.
        return max(float(np.linalg.eigvalsh(matrix)[-1]), 0.02)
