"""Formulas: their parser, their derivatives, and Python callables in their place."""

from parales.formula.formula import Formula

__all__ = ["Formula"]
