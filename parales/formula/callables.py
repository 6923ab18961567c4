"""Python callables in the place of formulas, and the marks that stand for them in a file."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from parales.errors import InputError
from parales.formula.fingerprint import agree, any_values, fingerprint

_MARKS = ("<callable", "<array")
FROM_ITS_SCRIPT = (
    "was given in Python, and a case file cannot store it. Run or resume this case from its script."
)


def is_mark(value: object) -> bool:
    """Whether this is the text that case.toml holds in the place of a callable or an array."""
    return isinstance(value, str) and value.startswith(_MARKS) and value.endswith(">")


def mark_of(function: object) -> str:
    name = getattr(function, "__name__", type(function).__name__)
    return f"<callable {name.strip('<>')}>"


class Call:
    """A leaf of a formula's tree: a callable, or one component of a callable's vector."""

    def __init__(
        self,
        function: Callable[..., Any] | None,
        mark: str,
        variables: Collection[str],
        component: tuple[int, int] | None = None,
    ) -> None:
        """`function` is None where only its mark was read. `component` is (index, of how many)."""
        self.function, self.mark, self.component = function, mark, component
        self.variables = tuple(variables)

    def __eq__(self, other: object) -> bool:
        """Equal names and sampled values. A mark that was read from a file has only its name."""
        if not isinstance(other, Call) or hash(self) != hash(other):
            return False
        if self.function is other.function or None in (self.function, other.function):
            return True
        names = {*self.variables, *other.variables}
        points = {name: any_values(name, (16, 4, 4)) for name in names - {"t"}}
        end = 10.0 if "t" in names else 0.0
        return agree(fingerprint(self, points, end), fingerprint(other, points, end))

    def __hash__(self) -> int:
        return hash((self.mark, self.component))

    def __call__(self, values: Mapping[str, Any]) -> Any:
        if self.function is None:
            raise InputError(f"{self.mark} {FROM_ITS_SCRIPT}")
        # Users' code may index one coordinate by another, so all arrays get one shape.
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in self.variables))
        result = self.function(
            **{
                name: values[name]
                if name == "t" and not np.ndim(values[name])
                else np.broadcast_to(values[name], shape)
                for name in self.variables
            }
        )
        if self.component:
            index, count = self.component
            if not hasattr(result, "__len__") or len(result) != count:
                raise InputError(f"{self.mark} must return {count} components, as a tuple.")
            result = result[index]
        if result is None or np.iscomplexobj(result):
            raise InputError(f"{self.mark} must return real numbers.")
        result = np.asarray(result, dtype=float)
        np.broadcast_to(result, shape)  # raises if the shape is wrong
        return result


def arguments_of(function: Callable[..., Any], variables: Collection[str]) -> list[str]:
    """The variables that `function` asks for by name."""
    from inspect import signature

    advice = f"Name its arguments from {', '.join(variables)}, as in `lambda x: numpy.sin(x)`."
    try:
        parameters = signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"the arguments of {mark_of(function)} have no names. {advice}") from None
    wanted = []
    for parameter in parameters:
        if parameter.kind is parameter.VAR_KEYWORD:
            return list(variables)
        by_name = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if by_name and parameter.name in variables:
            wanted.append(parameter.name)
        elif parameter.default is parameter.empty:
            raise InputError(f"{mark_of(function)} takes an unknown {parameter.name!r}. {advice}")
    return wanted
