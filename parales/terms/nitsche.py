"""Nitsche's weak condition on a face: ν (σ s, v) - ν (∂ₙu, v) - ν (∂ₙv, s), with slip s."""

from typing import TypeVar

from parales.arrays import Array

Size = TypeVar("Size", float, Array)


def penalty(degree: int, size: Size) -> Size:
    """σ, where `size` is √d times the width of the element at the face."""
    return 10 * (degree + 1) / size
