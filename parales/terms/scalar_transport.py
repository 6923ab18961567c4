"""Advection and diffusion of each scalar θ: ½ (θ, u·∇w) - ½ (u·∇θ, w) - (κ ∇θ, ∇w).

The skew-symmetric form makes no variance under any Gauss rule.
"""

from collections.abc import Iterator
from functools import partial

from parales.case_view import CaseView
from parales.forms import Blocks, Domain, Expression, Form, Measure, Parameter, Point, dot
from parales.terms.term import Measured, Measurements, Term


def _advection(name: str, p: Point) -> Expression:
    theta, w = p.scalars[name], p.tests[name]
    return dot(p.relative, theta * p.grad(w) - w * p.grad(theta)) / 2


def conduction(name: str, p: Point) -> Expression:
    """∇θ·∇w"""
    return dot(p.grad(p.scalars[name]), p.grad(p.tests[name]))


class ScalarTransport(Term):
    budget = None

    def __init__(self, case: CaseView, domain: Domain) -> None:
        super().__init__(case, domain)
        # Moments are taken about a level near the mean, or a large mean would swamp the variance.
        self._levels = {name: Parameter() for name in case.scalars}

    def forms(self) -> Iterator[Form]:
        for name, scalar in self.case.scalars.items():
            yield Form(partial(_advection, name), group="convection", fused=True)
            diffusion = Form(partial(conduction, name), rule="linear", group="viscous", fused=True)
            yield diffusion.scaled(-scalar.diffusivity)

    def before_measuring(self, blocks: Blocks) -> None:
        for unknown, level in enumerate(self._levels.values(), start=self.domain.dimension):
            level.value = float(
                self.domain.dtype.type(self.domain.field(unknown, blocks[unknown]).mean())
            )

    def measures(self) -> Measurements:
        rule = "linear" if self.domain.geometry.curved else "reduced"
        for name in self._levels:
            for power in (1, 2):
                yield (
                    f"{name} moment {power}",
                    Measure(partial(self._moment, name, power), rule=rule),
                )
            for extreme, sign in (("max", 1), ("min", -1)):
                value = partial(_signed, name, sign)
                yield f"{name} {extreme}", Measure(value, rule="nodes", maximum=True)

    def _moment(self, name: str, power: int, p: Point) -> Expression:
        return p.fluid * (p.scalars[name] - self._levels[name].symbol) ** power

    def columns(self, measured: Measured) -> dict[str, float]:
        columns = {}
        for name, level in self._levels.items():
            first, second = (measured[f"{name} moment {n}"] / measured["volume"] for n in (1, 2))
            columns[f"{name}_mean"] = level.value + first
            columns[f"{name}_variance"] = max(second - first * first, 0.0)
            columns[f"{name}_min"] = -measured[f"{name} min"]
            columns[f"{name}_max"] = measured[f"{name} max"]
        return columns


def _signed(name: str, sign: int, p: Point) -> Expression:
    return sign * p.scalars[name]
