"""The pile-up index: the spectrum near the mesh's cut-off, over that of a healthy cascade.

A cascade that carries the flux Π(k) through wavenumber k has E(k) = 1.5 Π^(2/3) k^(-5/3). In two
dimensions Π is the flux of enstrophy, and the power of k is -3. The flux is what the model and the
viscosity remove beyond k. No band of the spectrum is measured against another, so an excess raises
the index wherever it lies.
"""

from collections.abc import Mapping

import numpy as np

from parales.arrays import Array
from parales.case import Case

_KOLMOGOROV = 1.5
_FEWEST_SHELLS = 8
# A laminar flow has only noise near the cut-off, so the flux counts as at least this times K^1.5/L.
_LEAST_FLUX = 1e-3


def pile_up(k: Array, energy: Array, cutoff: float, case: Case, row: Mapping[str, float]) -> float:
    """The largest ratio in the upper three quarters of the range up to `cutoff`.

    `energy` is the shell spectrum at k = 0, Δk, 2Δk, ..., and `row` the history at its time.
    The index is NaN on a mesh with too few shells to tell.
    """
    width = k[1]
    if cutoff < _FEWEST_SHELLS * width * (1 - 1e-9):
        return np.nan
    least = _LEAST_FLUX * (energy.sum() * width) ** 1.5 * width / (2 * np.pi)
    if not least:
        return 0.0
    k, energy = k[1:], energy[1:]
    quarter = np.ceil(4 * k / cutoff - 1e-9)
    power = 2 if case.dimension == 2 else 0  # enstrophy is k² times energy
    viscous = 2 * case.viscosity * k ** (2 + power) * energy * width
    flux = np.cumsum(viscous[::-1])[::-1] + max(row["dissipation_model"], least) * cutoff**power
    # The last quarter feeds nothing but what leaves the mesh.
    flux[quarter == 4] = flux[quarter == 4][-1]
    healthy = _KOLMOGOROV * flux ** (2 / 3) * k ** (-5 / 3 - 2 * power / 3)
    if case.dimension == 3 and all(
        face.kind in ("periodic", "slip") for face in case.boundary.values()
    ):
        healthy *= _large_eddy_factor(k, energy.sum() * width, max(row["dissipation"], least))
    # A median passes over the single modes of a laminar flow.
    ratios = (np.sort((energy / healthy)[quarter == number]) for number in (2, 3, 4))
    return float(max(ratio[(len(ratio) - 1) // 2] for ratio in ratios))


def _large_eddy_factor(k: Array, energy: float, dissipation: float) -> Array:
    """f_L of Pope's model spectrum, by which E(k) bends down towards the largest eddies."""
    squares = (k * energy**1.5 / dissipation) ** 2
    return np.asarray(np.maximum((squares / (squares + 6.78)) ** (11 / 6), 0.5))
