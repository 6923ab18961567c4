"""The force under which a chosen velocity and pressure solve the Navier-Stokes equations."""

from collections.abc import Sequence

from parales.formula.formula import Formula, formula_of, tree_of
from parales.formula.tree import node


def manufactured_force(
    velocity: Sequence[Formula], pressure: Formula | None, viscosity: float
) -> tuple[Formula, ...]:
    """f = du/dt + (u . grad) u - viscosity * laplacian u + grad p, for a divergence-free u."""
    axes = "xyz"[: len(velocity)]
    force = []
    for component, own_axis in zip(velocity, axes, strict=True):
        terms = [tree_of(component.derivative("t"))]
        for carrier, axis in zip(velocity, axes, strict=True):
            slope = component.derivative(axis)
            terms.append(node("*", tree_of(carrier), tree_of(slope)))
            terms.append(node("*", -viscosity, tree_of(slope.derivative(axis))))
        if pressure is not None:
            terms.append(tree_of(pressure.derivative(own_axis)))
        force.append(formula_of(node("+", *terms), "manufactured"))
    return tuple(force)
