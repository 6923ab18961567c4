"""The force under which a chosen velocity and pressure solve the Navier-Stokes equations."""

from collections.abc import Sequence

import numpy as np

from parales.formula.formula import Formula, formula_of, tree_of
from parales.formula.tree import node


def manufactured_force(
    velocity: Sequence[Formula],
    pressure: Formula | None,
    viscosity: float,
    rotation: Sequence[float] | None,
) -> tuple[Formula, ...]:
    """f = ∂u/∂t + (u·∇)u + 2Ω × u - ν∇²u + ∇p, for a divergence-free u."""
    axes = "xyz"[: len(velocity)]
    force = []
    coriolis = 2 * np.cross(np.eye(3), rotation or (0.0, 0.0, 0.0))
    for component, own_axis, row in zip(velocity, axes, coriolis.tolist(), strict=False):
        terms = [tree_of(component.derivative("t"))]
        terms += [node("*", c, tree_of(u)) for c, u in zip(row, velocity, strict=False) if c]
        for carrier, axis in zip(velocity, axes, strict=True):
            slope = component.derivative(axis)
            terms.append(node("*", tree_of(carrier), tree_of(slope)))
            terms.append(node("*", -viscosity, tree_of(slope.derivative(axis))))
        if pressure is not None:
            terms.append(tree_of(pressure.derivative(own_axis)))
        force.append(formula_of(node("+", *terms), "manufactured"))
    return tuple(force)
