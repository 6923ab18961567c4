"""Divergence-conforming spline spaces on a decomposed mesh, and the fields in them."""

from parales.space.field import Field
from parales.space.quadrature import Quadrature
from parales.space.segment import Segment
from parales.space.space import Space, axes_of, element_size, space_of

__all__ = ["Field", "Quadrature", "Segment", "Space", "axes_of", "element_size", "space_of"]
