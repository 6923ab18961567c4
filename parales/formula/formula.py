"""A function of position and time, from text, a number or a Python callable."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parales.arrays import Array
from parales.formula.callables import Call, arguments_of, is_mark, mark_of
from parales.formula.derivative import differentiate
from parales.formula.numerical import NumericalDerivative
from parales.formula.syntax import parse
from parales.formula.tree import Tree, evaluate, variables_of, walk


class Formula:
    """Called with its variables as keywords, as in `f(x=x, y=y, t=0.0)`; others are ignored.

    The result has the broadcast shape of only those arguments that the formula uses.
    """

    def __init__(
        self,
        source: Any,
        variables: Collection[str] = ("x", "y", "z", "t"),
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        tree: Tree
        if isinstance(source, Formula):
            tree, text = source._tree, source.text
        elif callable(source) or is_mark(source):
            tree = _call(source, variables, None)
            text = tree.mark
        else:
            text = source.strip() if isinstance(source, str) else repr(float(source))
            tree = parse(text, variables, parameters or {})
        self._tree: Tree = tree
        #: As the user wrote it.
        self.text: str = text
        #: The variables that the value really depends on.
        self.variables = variables_of(tree)
        self._derivatives: dict[str, Formula] = {}

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self._tree == other._tree

    def __hash__(self) -> int:
        return hash(self._tree)

    def __call__(self, **values: ArrayLike) -> Array:
        if missing := self.variables - values.keys():
            raise TypeError(f"{self!r} needs {', '.join(sorted(missing))}")
        arrays = {name: np.asarray(values[name], dtype=float) for name in self.variables}
        with np.errstate(all="ignore"):  # the branch that where() drops may be anything
            return np.asarray(evaluate(self._tree, arrays))

    @property
    def is_zero(self) -> bool:
        return self._tree == 0.0

    def derivative(self, variable: str) -> "Formula":
        """The partial derivative: exact for text, and numerical for a callable."""
        if variable not in self._derivatives:
            text = f"d({self.text})/d{variable}"
            self._derivatives[variable] = formula_of(self._differentiated(variable, text), text)
        return self._derivatives[variable]

    def _differentiated(self, variable: str, text: str) -> Tree:
        if variable not in self.variables:
            return 0.0
        if not any(isinstance(part, Call) for part in walk(self._tree)):
            return differentiate(self._tree, variable, self.text)
        # A derivative of a derivative needs the round-off of the first, so it is not wrapped.
        inner = self._tree.function if isinstance(self._tree, Call) else None
        function = inner if isinstance(inner, NumericalDerivative) else self
        return Call(NumericalDerivative(function, variable), text, self.variables)


def formula_of(tree: Tree, text: str) -> Formula:
    """A formula from a tree that was built in code. `text` names it in messages."""
    formula = Formula(0)
    formula._tree, formula.text, formula.variables = tree, text, variables_of(tree)
    return formula


def tree_of(formula: Formula) -> Tree:
    """The expression tree, for code that inspects or combines formulas."""
    return formula._tree


def components_of(source: Any, variables: Collection[str], count: int) -> tuple[Formula, ...]:
    """The formulas of a callable that returns a whole vector, or of its mark."""
    calls = (_call(source, variables, (index, count)) for index in range(count))
    return tuple(formula_of(call, call.mark) for call in calls)


def _call(source: Any, variables: Collection[str], component: tuple[int, int] | None) -> Call:
    if is_mark(source):
        return Call(None, source, variables, component)
    return Call(source, mark_of(source), arguments_of(source, variables), component)
