"""Products with a local Kronecker sum of banded matrices, such as a Laplacian."""

from collections.abc import Sequence

import numpy as np

from parales.arrays import Array, Matrix, aligned_copy
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.programs import centred_band
from parales.kronecker.routine import Routine


class KroneckerSum:
    """scale (Kx ⊗ My ⊗ Mz + Mx ⊗ Ky ⊗ Mz + Mx ⊗ My ⊗ Kz), for M in `masses` and K in `others`.

    Along each axis of the space, both lie within the band of the mass matrix of its kind.
    """

    def __init__(
        self,
        layout: PaddedLayout,
        kinds: Sequence[int],
        masses: Sequence[Matrix],
        others: Sequence[Matrix],
        scale: float = 1.0,
    ) -> None:
        reaches = [0] * layout.shift + [layout.space.degree + kind for kind in kinds]
        x, y, z = (  # [row, diagonal, M or K]
            np.stack([centred_band(mass, reach), centred_band(other, reach)]).T
            for mass, other, reach in zip(
                layout.three(masses), layout.three(others, 0), reaches, strict=True
            )
        )
        self._x, self._y = aligned_copy(x, layout.dtype), aligned_copy(y, layout.dtype)
        self._z = layout.in_lanes(z)
        self._reach, self._scale = reaches[0], scale
        self._workspace = layout.scratch("ring", 2 * y.shape[1])

    def record(
        self,
        routine: Routine,
        target: Array,
        source: Array,
        plane: int,
        load: Array | None = None,
        sums: Array | None = None,
    ) -> None:
        """One plane of the block `target` = `load` + the product with `source`.

        It adds source · M source and source · K source, without the scale, to any `sums`.
        """
        start = plane - self._reach
        first, stop = max(start, 0), min(plane + self._reach + 1, len(source))
        routine.tape("viscous").diffusion(
            target[plane],
            source[first:stop],
            (self._x[plane, first - start : stop - start], self._y, self._z),
            self._scale,
            self._workspace,
            None if load is None else load[plane],
            None if sums is None else source[plane],
            sums,
        )
