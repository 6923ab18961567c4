"""From the text of a formula to its tree. Python never sees the text, so it can run no code."""

import math
import re
from collections.abc import Callable, Collection, Mapping

from parales import limits
from parales.errors import InputError
from parales.formula.tree import ARGUMENTS, COMPARISONS, CONSTANTS, FUNCTIONS, Tree, node, walk
from parales.readers.text import nearest, quoted

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?|\w+|\*\*|[<>=!]=|\S")
_TYPOGRAPHY = str.maketrans(
    {"^": "**", "²": "**2 ", "³": "**3 ", "≤": "<=", "≥": ">=", "≠": "!="}
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
)
_SYNONYMS = {"π": "pi", "ln": "log"} | {
    f"arc{name[1:]}": name for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")
}
RESERVED = frozenset([*CONSTANTS, *FUNCTIONS, *_SYNONYMS])
_END = ""


def parse(text: str, variables: Collection[str], parameters: Mapping[str, float]) -> Tree:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"the formula has {len(text)} characters, and the limit is {limits.FORMULA_LENGTH}. "
            "Give it as a Python callable."
        )
    try:
        tree = _Parser(text, variables, parameters).formula()
    except InputError as error:
        raise InputError(f"in the formula {quoted(text)}, {error}") from None
    if any(isinstance(part, float) and not math.isfinite(part) for part in walk(tree)):
        raise InputError(
            f"the formula {quoted(text)} is not finite. Look for an overflow, a division by "
            "zero, or a function outside its range."
        )
    return tree


def names_in(text: str) -> set[str]:
    """The tokens of a text, which need not be a valid formula."""
    return set(_TOKEN.findall(text.translate(_TYPOGRAPHY)))


class _Parser:
    """Recursive descent, with Python's precedence. Each method reads one level of it."""

    def __init__(
        self, text: str, variables: Collection[str], parameters: Mapping[str, float]
    ) -> None:
        self._waiting = [_END, *reversed(_TOKEN.findall(text.translate(_TYPOGRAPHY)))]
        self._variables, self._parameters = variables, parameters
        self._depth = 0

    def _take(self, *tokens: str) -> str | None:
        return self._waiting.pop() if self._waiting[-1] in tokens else None

    def _expect(self, token: str) -> None:
        found = self._waiting[-1]
        if self._take(token) is not None:
            return
        if found == _END:
            raise InputError("a ')' is missing.")
        if found == ",":
            raise InputError("the comma is ambiguous. Write 1.5 or 1500, not 1,5 or 1,500.")
        if found == "(" or found[0].isalnum():
            raise InputError(f"an operator such as * is missing before {quoted(found)}.")
        raise InputError(f"{quoted(found)} is out of place. The operators are + - * / ** < > ==.")

    def formula(self) -> Tree:
        tree = self._comparison()
        self._expect(_END)
        return tree

    def _nested(self, read: Callable[[], Tree]) -> Tree:
        self._depth += 1
        if self._depth > limits.FORMULA_NESTING:
            raise InputError(f"the nesting is over the limit of {limits.FORMULA_NESTING} levels.")
        tree = read()
        self._depth -= 1
        return tree

    def _comparison(self) -> Tree:
        left, links = self._sum(), list[Tree]()
        while symbol := self._take(*COMPARISONS):
            if len(links) == 2:
                raise InputError("more than two comparisons are chained. Multiply them instead.")
            right = self._sum()
            links.append(node(symbol, left, right))
            left = right
        # The middle of a < b < c is held twice, so nesting such chains would double the work.
        if len(links) == 2 and sum(1 for _ in walk(links[0])) > limits.FORMULA_LENGTH // 10:
            raise InputError("a chain of comparisons is too large. Write (a < b)*(b < c).")
        return _chain("*", links) if links else left

    def _sum(self) -> Tree:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(node("-", term) if sign == "-" else term)
        return _chain("+", terms)

    def _product(self) -> Tree:
        above, below = [self._signed()], list[Tree]()
        while symbol := self._take("*", "/"):
            (above if symbol == "*" else below).append(self._signed())
        return node("/", _chain("*", above), _chain("*", below)) if below else _chain("*", above)

    def _signed(self) -> Tree:
        if sign := self._take("+", "-"):
            operand = self._nested(self._signed)
            return node("-", operand) if sign == "-" else operand
        base = self._atom()
        return node("**", base, self._nested(self._signed)) if self._take("**") else base

    def _atom(self) -> Tree:
        token = self._waiting.pop()
        if token == "(":
            inside = self._nested(self._comparison)
            self._expect(")")
            return inside
        if token == _END:
            raise InputError("a number or a name is missing at the end.")
        if token != "." and token[0] in "0123456789.":
            return float(token.lower().replace("d", "e"))
        if not token.isidentifier():
            raise InputError(f"a number or a name should stand where {quoted(token)} does.")
        name = _SYNONYMS.get(token, token)
        return self._call(name) if name in FUNCTIONS else self._name(name)

    def _call(self, name: str) -> Tree:
        if not self._take("("):
            raise InputError(f"{name} needs its argument in brackets, as in {name}(...).")
        arguments = [self._nested(self._comparison)]
        while self._take(","):
            arguments.append(self._nested(self._comparison))
        self._expect(")")
        fewest, most = ARGUMENTS.get(name, (1, 1))
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest}{' or more' * (most > fewest)} argument{'s' * (fewest > 1)}"
            raise InputError(f"{name} takes {wanted}, not {len(arguments)}.")
        return node(name, *arguments)

    def _name(self, name: str) -> Tree:
        if name in self._variables:
            if name in self._parameters:
                raise InputError(f"{name} is both a variable and a parameter. Rename the latter.")
            return name
        if name in self._parameters:
            return float(self._parameters[name])
        if name in CONSTANTS:
            return CONSTANTS[name]
        if self._waiting[-1] == "(":
            match = nearest(name, list(FUNCTIONS))
            advice = f"Did you mean {match}?" if match else f"Use {', '.join(FUNCTIONS)}."
            raise InputError(f"{quoted(name)} is not a function. {advice}")
        known = [*self._variables, *CONSTANTS, *self._parameters]
        match = nearest(name, known)
        raise InputError(
            f"{quoted(name)} is not known. {f'Did you mean {match}? ' if match else ''}"
            f"The names here are {', '.join(known[:20])}; add others under [parameters]."
        )


def _chain(operation: str, operands: list[Tree]) -> Tree:
    return operands[0] if len(operands) == 1 else node(operation, *operands)
