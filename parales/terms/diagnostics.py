"""A row of the history, and the rates that limit the next step, from the list of terms."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from parales.forms import Blocks, Expression, Known, Measure, Measures, Point, dot
from parales.forms.measures import Evaluator
from parales.terms.coupling import coupling_measures
from parales.terms.equation import Equation
from parales.terms.term import Measured, Measurements, Rates

_LOSSES = ("dissipation_resolved", "dissipation_model", "dissipation_wall")


class Diagnosis(NamedTuple):
    columns: dict[str, float]
    rates: Rates


def _enstrophy(p: Point) -> Expression:
    gradient = p.grad(p.u)
    return dot(gradient - gradient.T, gradient - gradient.T) / 4


class Diagnostics:
    """Call `measure`, add what only the route knows, and pass the result to `diagnose`.

    The route adds "divergence"; "reaction work", the work of the reactions at fixed coefficients;
    and "pressure gradient", if the case holds a bulk velocity. `fused` gives what its kernels find
    in passing, in the place of the measures of those names, and `extra` its own measures.
    """

    def __init__(
        self,
        equation: Equation,
        fused: Mapping[str, Sequence[Measure | Known]] | None = None,
        extra: Measurements = (),
        evaluator: Evaluator | None = None,
    ) -> None:
        self._equation, domain = equation, equation.domain
        self._fixed = {"volume": domain.space.volume}
        wanted = [
            ("energy", Measure(lambda p: dot(p.u, p.u) / 2, rule="linear", fused="energy")),
            ("enstrophy", Measure(_enstrophy, rule="linear", fused="enstrophy")),
            *[("volume", Measure(lambda _: 1, rule="linear"))] * domain.geometry.curved,
            *(entry for term in equation.terms for entry in (*term.work(), *term.measures())),
            *coupling_measures(domain, equation.forms("sources")),
            *extra,
        ]
        entries, waiting = list[tuple[str, Measure | Known]](), dict(fused or {})
        for name, measure in wanted:
            if fused and isinstance(measure, Measure) and measure.fused:
                entries += [(name, part) for part in waiting.pop(measure.fused, ())]
            else:
                entries.append((name, measure))
        self._measures = Measures(domain, entries, evaluator)
        self._in_order = cache(partial(sorted, key=self._place))

    def measure(self, blocks: Blocks) -> dict[str, float]:
        """After `Equation.update`. Collective."""
        for term in self._equation.terms:
            term.before_measuring(blocks)
        return self._fixed | self._measures(blocks)

    def diagnose(self, measured: Measured, wall_forces: Measured | None = None) -> Diagnosis:
        def mean(*names: str) -> float:
            return sum(measured.get(name, 0.0) for name in names) / measured["volume"]

        terms = self._equation.terms
        columns = {name: mean(name) for name in ("energy", *_LOSSES)}
        columns["dissipation"] = sum(columns[name] for name in _LOSSES)
        columns |= {"power": mean("power", "reaction work"), "enstrophy": mean("enstrophy")}
        columns["divergence"] = measured["divergence"]
        own = dict(wall_forces or {})
        for name, value in (entry for term in terms for entry in term.columns(measured).items()):
            target = columns if name in columns else own
            target[name] = target.get(name, 0.0) + value
        columns |= {name: own[name] for name in self._in_order(tuple(own))}
        local = Rates(frequency=measured["frequency"], damping=measured["damping"])
        return Diagnosis(columns, Rates.total([local, *(term.rates(measured) for term in terms)]))

    def _place(self, column: str) -> tuple[int, str]:
        """Scripts may count columns: wall forces, each scalar's own, the gradient, any other."""
        if column.startswith(("force_", "torque_")) and column.endswith(("_min", "_max")):
            return 0, column.rsplit("_", 2)[0]
        for index, name in enumerate(self._equation.case.scalars):
            if column in (f"{name}_mean", f"{name}_variance") or column.startswith(f"{name}_flux_"):
                return 1, f"{index:3}"
        return 2 + (column != "pressure_gradient"), ""
