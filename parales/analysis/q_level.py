"""A level of Q at which the surface shows a flow's vortices, whatever the flow's units."""

import numpy as np

from parales.analysis.sampling import Sampler

USUAL_LEVEL = 0.3
# Shares of the vortices' elements, those with Q > 0, that a surface encloses.
_SUITABLE_SHARES = (0.02, 0.85)
_CHOSEN_SHARE = 0.15
_ROUND_OFF = 1e-9  # of |∇u|²
_EDGES = np.logspace(-30, 30, 60 * 50 + 1)


def suitable_level(sampler: Sampler) -> float:
    """0.3, unless that encloses almost none or almost all of the vortices. Collective."""
    middles = [(s.breakpoints[1:] + s.breakpoints[:-1]) / 2 for s in sampler.space.segments]
    counts = np.zeros(len(_EDGES) - 1)
    for _, sample in sampler.slabs(middles):
        noise = _ROUND_OFF * sum(part**2 for row in sample.gradient for part in row)
        counts += np.histogram(sample.q[sample.q > noise], _EDGES)[0]
    above = np.cumsum(sampler.space.comm.sum(counts)[::-1])[::-1]
    if not above[0]:
        return USUAL_LEVEL
    shares = above / above[0]
    if _SUITABLE_SHARES[0] <= shares[np.searchsorted(_EDGES, USUAL_LEVEL)] <= _SUITABLE_SHARES[1]:
        return USUAL_LEVEL
    return float(f"{_EDGES[np.flatnonzero(shares >= _CHOSEN_SHARE)[-1]]:.2g}")
