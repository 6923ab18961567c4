"""The functions that a case's formulas may call, as the record of the interface reads them."""

from parales.formula.tree import FUNCTIONS

__all__ = ["FUNCTIONS"]
