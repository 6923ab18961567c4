"""The arithmetic and the memory traffic of one RK4 stage in 3-D, for each element.

Only what the mesh's own coefficients need is counted: no halos, padding or structural zeros.
A fused multiply-add is two operations. Traffic is in whole blocks, read or written once; planes
that one kernel hands to the next are taken to stay in cache.
"""

from math import log2
from typing import NamedTuple

from parales.kronecker.transforms import has_fast_transform
from parales.splines import Axis


class Work(NamedTuple):
    flops: float
    blocks: float


def stage(axis: Axis, points: int) -> dict[str, Work]:
    k = axis.degree
    taps0, taps1 = 2 * k + 1, 2 * k + 3
    # Between walls: a complex FFT of n/2 points at k = 1, or else two dense products of half size.
    size = axis.bases[0].size
    transform = 2 * log2(size / 2) + 7 if has_fast_transform(axis, (0, 1)) else size + 1
    # Seven banded products for each component. Its own axis has the wider band.
    viscous = 2 * (7 * taps1 + 14 * taps0)
    return {
        "nonlinear": Work(degree_one_flops() if points == 2 else nonlinear_flops(k, points), 0),
        "viscous": Work(viscous, 6),
        # The solve along x is made in one pass with the update.
        "mass": Work((4 * k + 6) * 2 + (4 * k + 2) * 4, 6),
        "update": Work((4 * k + 6) + (4 * k + 2) * 2 + 3 * 5, 18),
        "poisson": Work(6 * transform + 3, 6),
        "gradient": Work(3 * (3 + 2 * (2 * k + 2) + (4 * k + 6) + 1), 9),
    }


def degree_one_flops() -> float:
    """Follows cython_kernels/vector/degree_one.hpp, and its rows."""
    linear, values, edge, jump = 4, 10, 3, 5  # at both Gauss points, or at one of a facet
    along_z = 5 * (2 + linear + jump) + (2 + linear) + 3 * (1 + values) + 2 * 2
    along_x = 4 * values + 2 * edge + 7 * linear + 4 * jump + 2
    inside = 8 * linear + 4 * values + 6 * 24 + 4 * 11 + 8 * 6 + 4
    facets = 4 * (edge + 2 * jump) + 8 * 5 + 4 * (2 * values + 3 * linear + 16) + 12 * 9
    testing = 54 + 44 + 45 + 9 * 3  # u, v and w, and adding them to the residual
    return along_z + along_x + inside + facets + testing


def nonlinear_flops(k: int, q: int) -> float:
    """Follows cython_kernels/vector/momentum.hpp, axis by axis."""
    s0, s1 = k + 1, k + 2
    slopes = 1 if k == 1 else q  # a linear spline has one

    def values(n: int) -> int:  # the differences, then each point
        return (n - 1) * (1 + 2 * q)

    def edge(n: int) -> int:
        return 0 if n == 2 else 2 * n - 3

    slope, jump = slopes * (2 * k - 1), 2 * s0
    along_z = s1 * (values(s0) + slope + edge(s0) + jump)  # u
    along_z += s0 * (values(s1) + edge(s1)) + values(s1)  # w
    along_z += s0 * (values(s0) + slope + edge(s0) + jump) + values(s0)  # v
    along_x = (q + slopes + 2) * values(s1) + q * edge(s1)  # u
    along_x += 2 * q * (values(s0) + slope + edge(s0) + jump) + q * q  # v and w
    along_x += (slopes + 3) * values(s0)

    line = 3 * values(s0) + 3 * values(s1) + 2 * slope + q * (11 + 2 * (2 * s0 + s1))
    line += edge(s1) + 2 * edge(s0) + 5 + 2 * (jump + 1 + 2 * s1)  # its point on the y facet
    facet_line = 3 * values(s0) + 2 * values(s1) + q * (7 + 2 * (s0 + s1))
    along_y = q * q * line + 2 * q * facet_line

    test_x = 2 * q - 1
    testing = s1 * (q * (test_x + 2 * s0) + test_x + 2 * s1)  # u
    testing += s0 * ((q + 1) * test_x + 2 * s1) + s1 * q * (2 + 2 * s0)  # v
    testing += s0 * q * test_x + s1 * q * (2 + 2 * s1)  # w
    return along_z + along_x + along_y + testing
