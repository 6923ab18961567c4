"""Preconditioned conjugate gradients, for the mass matrix of a curved domain."""

from collections.abc import Callable

import numpy as np

from parales.arrays import Array
from parales.errors import SolverError
from parales.parallel.communicator import Communicator

_MOST_ITERATIONS = 2000


def dot(comm: Communicator, a: Array, b: Array) -> float:
    """Of two distributed vectors. Collective."""
    return comm.sum(float(np.vdot(a, b)))


def conjugate_gradients(
    comm: Communicator,
    times: Callable[[Array], Array],
    precondition: Callable[[Array], Array],
    guess: Array,
    residual: Array,
    goal: float,
) -> Array:
    """Improve `guess`, whose `residual` r is given, until r·precondition(r) ≤ `goal`. Collective.

    `precondition` may take out of r, in place, a part that it maps to zero.
    """
    solution, direction, previous = guess, np.zeros(len(guess)), 1.0
    for _ in range(_MOST_ITERATIONS):
        descent = precondition(residual)
        error = dot(comm, residual, descent)
        if not error > goal:
            return solution
        direction, previous = descent + error / previous * direction, error
        response = times(direction)
        step = error / dot(comm, direction, response)
        solution, residual = solution + step * direction, residual - step * response
    raise SolverError(
        f"A solve with the mass matrix did not converge in {_MOST_ITERATIONS} iterations: "
        "mesh.map is too far from orthogonal. Use a map that skews the box less."
    )
