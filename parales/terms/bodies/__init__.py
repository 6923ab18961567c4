"""Solid bodies, immersed in the mesh. docs/bodies.md describes the method.

shapes → cut cells → patches → constraints → the term
"""

from parales.terms.bodies.term import Bodies

__all__ = ["Bodies"]
