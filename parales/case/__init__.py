"""The case: what to solve and what to write, read from a file or a mapping and checked."""

from parales.case.boundary import Face
from parales.case.case import Case
from parales.case.scalars import Scalar, ScalarFace
from parales.formula.formula import Formula

__all__ = ["Case", "Face", "Formula", "Scalar", "ScalarFace"]
