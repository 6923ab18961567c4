"""Sparse and banded 1-D matrices against dense linear algebra."""

import numpy as np
import pytest

from parales.arrays import apply_along, diagonalise
from parales.banded import BandedCholesky, largest_eigenvalue
from parales.sparse import Sparse
from parales.splines import Axis


def random_matrix(rng, *shape):
    return rng.normal(size=shape) * (rng.random(shape) < 0.1)


@pytest.mark.parametrize("shape", [(1, 1), (7, 5), (90, 70), (300, 20)])
def test_sparse_algebra_equals_dense(shape):
    rng = np.random.default_rng(shape)
    a, b, c = (
        random_matrix(rng, *shape),
        random_matrix(rng, *shape),
        random_matrix(rng, 9, shape[0]),
    )
    left, right = rng.normal(size=shape[0]), rng.normal(size=shape[1])
    sparse, rows = Sparse.of(a), rng.permutation(shape[0])[:4]
    pairs = [
        (2 * sparse - Sparse.of(b) / 3, 2 * a - b / 3),
        (b + sparse, b + a),
        ((Sparse.of(c) @ sparse).T, (c @ a).T),
        (left[:, None] * sparse * right, left[:, None] * a * right),
        (sparse[rows, ::-1], a[rows, ::-1]),
        (sparse[2:6, 1:-1], a[2:6, 1:-1]),
        (Sparse.hstack([sparse, b]), np.hstack([a, b])),
        (Sparse.outer(a[0], b[0]), np.outer(a[0], b[0])),
        (Sparse.selection(rows, shape[0]) @ sparse, a[rows]),
    ]
    for found, wanted in pairs:
        np.testing.assert_allclose(found.dense(), wanted, atol=1e-14)
    np.testing.assert_allclose(sparse.sum(axis=0), a.sum(axis=0), atol=1e-14)
    for axis in range(3):
        array = np.moveaxis(rng.normal(size=(shape[1], 2, 3)), 0, axis)
        wanted = np.moveaxis(np.tensordot(a, array, (1, axis)), 0, axis)
        np.testing.assert_allclose(apply_along(sparse, array, axis), wanted, atol=1e-13)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(("elements", "degree", "continuity"), [(1, 1, 0), (41, 1, 0), (30, 3, 1)])
def test_banded_algebra_equals_dense(elements, degree, continuity, periodic):
    rng = np.random.default_rng(elements)
    axis = Axis(np.cumsum(rng.uniform(0.5, 2, elements + 1)), degree, continuity, periodic)
    basis = axis.bases[1]
    factors, loads = BandedCholesky(basis.sparse_mass), rng.normal(size=(3, basis.size))
    inverse = np.linalg.inv(basis.mass)
    np.testing.assert_allclose(factors.solve(loads, 1), loads @ inverse, atol=1e-10)

    vectors = basis.sparse_collocation(axis.breakpoints)
    forms = np.diag(vectors.dense() @ inverse @ vectors.dense().T)
    np.testing.assert_allclose(factors.inverse_forms(vectors), forms, rtol=1e-12)

    stiffness = basis.sparse_products(basis, (1, 1))
    largest = diagonalise(stiffness.dense(), basis.mass)[0][-1]
    assert largest_eigenvalue(stiffness, basis.sparse_mass) == pytest.approx(largest, 1e-12, 1e-14)
