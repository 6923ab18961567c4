# cython: boundscheck=False, wraparound=False, cdivision=True
"""The factorisation A = L D Lᵀ of a symmetric banded matrix, with L unit lower triangular.

A band is stored by rows, up to the diagonal: band[i, j] = A[i, i - j]. The factors take its
place: band[i, 0] = D[i], and band[i, j] = L[i, i - j] for j > 0.
"""

from libc.math cimport fabs

ctypedef Py_ssize_t Size


cdef inline double flushed(double value) noexcept nogil:
    """Solutions decay geometrically away from a load, and denormal numbers are very slow."""
    return 0.0 if fabs(value) < 1e-140 else value


def factorise(double[:, ::1] band):
    """Factorise in place. Stops and returns False if the matrix is not positive definite."""
    cdef Size i, j, m, reach
    cdef double entry
    for i in range(band.shape[0]):
        reach = min(i, band.shape[1] - 1)
        for j in range(reach, -1, -1):
            entry = band[i, j]
            for m in range(reach, j, -1):
                entry -= band[i, m] * band[i - m, 0] * band[i - j, m - j]
            band[i, j] = flushed(entry / band[i - j, 0]) if j else entry
        if not band[i, 0] > 0:
            return False
    return True


def forward(const double[:, ::1] factors, double[:, ::1] values):
    """values ← D⁻¹ L⁻¹ values, where `values` is [row, right-hand side]."""
    cdef Size i, j, c
    check(factors, values)
    for i in range(values.shape[0]):
        for j in range(min(i, factors.shape[1] - 1), 0, -1):
            for c in range(values.shape[1]):
                values[i, c] = flushed(values[i, c] - factors[i, j] * values[i - j, c])
    for i in range(values.shape[0]):
        for c in range(values.shape[1]):
            values[i, c] /= factors[i, 0]


def backward(const double[:, ::1] factors, double[:, ::1] values):
    """values ← L⁻ᵀ values."""
    cdef Size i, j, c, rows = values.shape[0]
    check(factors, values)
    for i in range(rows - 1, -1, -1):
        for j in range(min(rows - 1 - i, factors.shape[1] - 1), 0, -1):
            for c in range(values.shape[1]):
                values[i, c] = flushed(values[i, c] - factors[i + j, j] * values[i + j, c])


def inverse_band(const double[:, ::1] factors, double[:, ::1] inverse):
    """Fill a band of A⁻¹, at least as wide as that of A, by Takahashi's recurrence."""
    cdef Size i, j, m, rows = factors.shape[0]
    cdef double entry
    check(factors, inverse)
    if inverse.shape[1] < factors.shape[1]:
        raise ValueError("the band of the inverse is narrower than that of the matrix")
    for i in range(rows - 1, -1, -1):
        for j in range(min(rows - 1 - i, inverse.shape[1] - 1), -1, -1):
            entry = 0.0 if j else 1 / factors[i, 0]
            for m in range(1, min(rows - i, factors.shape[1])):
                entry -= factors[i + m, m] * inverse[i + max(j, m), max(j, m) - min(j, m)]
            inverse[i + j, j] = flushed(entry)


cdef check(const double[:, ::1] factors, const double[:, ::1] other):
    if factors.shape[0] != other.shape[0]:
        raise ValueError("the factors and the array differ in their number of rows")
