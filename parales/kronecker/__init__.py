"""Products with, and exact inverses of, Kronecker products and sums on a distributed box.

Nothing here computes when it is called: it records vector kernels, a plane at a time, in a
`Routine` that is replayed for each stage.
"""

from parales.kronecker.kronecker_sum import KroneckerSum
from parales.kronecker.layout import PaddedLayout
from parales.kronecker.mass import Factor, MassSolve
from parales.kronecker.product import Product
from parales.kronecker.projection import LerayProjection
from parales.kronecker.routine import Routine, Sweep, WeightedSum

__all__ = [
    "Factor",
    "KroneckerSum",
    "LerayProjection",
    "MassSolve",
    "PaddedLayout",
    "Product",
    "Routine",
    "Sweep",
    "WeightedSum",
]
