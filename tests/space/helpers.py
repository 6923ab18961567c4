import numpy as np

from parales.arrays import apply_along


def add_load(rule, values, load):
    """Add (values, v) to `load` for every basis function v, by a `Quadrature`."""
    tested = np.broadcast_to(values, tuple(map(len, rule.points)))
    for axis, kind in enumerate(load.kinds):
        tested = apply_along(rule.matrix(axis, kind).T * rule.weights[axis], tested, axis)
    load.coefficients += tested
