"""A sum of forms, tested against every basis function, and its derivative."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from parales.arrays import Array, apply_along
from parales.forms.calculus import Separated, coefficients_of_tests, partials, separate
from parales.forms.domain import Domain
from parales.forms.expression import ONE, ZERO, Expression, is_constant, leaves, number
from parales.forms.form import Form
from parales.forms.grid import ELEMENTS, Place, fractions_of
from parales.forms.integral import Blocks, Integral
from parales.forms.loads import load_of
from parales.forms.point import Jet, Point
from parales.sparse import Sparse


def outputs_of(
    domain: Domain, forms: Iterable[Form]
) -> Iterator[tuple[Place, str, dict[Jet, Expression]]]:
    """For each place and rule, what multiplies each value and derivative of the test functions."""
    groups: dict[tuple[Place, str], list[Form]] = {}
    for form in forms:
        groups.setdefault((form.place, domain.rule(form.rule)), []).append(form)
    for (place, rule), members in groups.items():
        point = Point(domain, place)
        total = sum((form.integrand(point) for form in members), ZERO) * point.measure
        yield place, rule, {leaf.value: c for leaf, c in coefficients_of_tests(total).items()}


class KroneckerProduct(NamedTuple):
    """Adds (⊗ matrices) @ blocks[trial] to loads[test]."""

    test: int
    trial: int
    matrices: list[Sparse]


class Operator:
    """Each part of a form is evaluated in the cheapest way that gives the same numbers.

    `loads`      g(t) f(x) is integrated once: {(unknown, g): the block (f, v)}.
    `products`   A linear part with constant coefficients is a Kronecker product of 1-D matrices.
    `integrals`  All else is evaluated at the quadrature points.
    """

    def __init__(self, domain: Domain, forms: Iterable[Form]) -> None:
        self._domain = domain
        self.loads: dict[tuple[int, Expression], Array] = {}
        self.products: list[KroneckerProduct] = []
        self.integrals: list[Integral] = []
        for place, rule, outputs in outputs_of(domain, forms):
            if grid := domain.grid(place, rule):
                rest = {j: c for j, c in outputs.items() if not self._shortcut(place, rule, j, c)}
                if rest:
                    self.integrals.append(Integral(domain, grid, rest))

    def _shortcut(self, place: Place, rule: str, test: Jet, coefficient: Expression) -> bool:
        parts = separate(coefficient)
        if parts is None or not isinstance(test.field, int) or not _is_simple(place, parts):
            return False
        for (weight, trial), factor in parts.items():
            if trial is not ONE:
                self.products.append(self._product(rule, test, trial.value, factor.value))
                continue
            load = load_of(self._domain, place, rule, test, factor)
            if (key := (test.field, weight)) in self.loads:
                total = self._domain.zeros()
                total[...] = self.loads[key] + load
                load = total
            self.loads[key] = load
        return True

    def _product(self, rule: str, test: Jet, trial: Jet, factor: float) -> KroneckerProduct:
        assert isinstance(test.field, int) and isinstance(trial.field, int)
        space, kinds, matrices = self._domain.space, self._domain.kinds, []
        count = len(fractions_of(space.degree, rule)[0])
        for axis, segment in enumerate(space.segments):
            left, right = (
                segment.sparse_gauss_collocation(kinds[field][axis], count, int(along == axis))
                for field, along in ((test.field, test.axis), (trial.field, trial.axis))
            )
            matrices.append((left.T * (segment.gauss(count)[1] * (1 if axis else factor))) @ right)
        return KroneckerProduct(test.field, trial.field, matrices)

    def add_to(self, loads: Blocks, blocks: Blocks) -> None:
        """Add the forms' integrals over this rank's elements, for the fields in `blocks`."""
        for (unknown, weight), load in self.loads.items():
            loads[unknown][...] += number(weight) * load
        columns = self._domain.space.extent[-1]
        for test, trial, matrices in self.products:
            values = blocks[trial][..., :columns]
            for axis, matrix in enumerate(matrices):
                values = apply_along(matrix, values, axis)
            loads[test][..., :columns] += values
        for integral in self.integrals:
            integral(blocks, loads)


def _is_simple(place: Place, parts: Separated) -> bool:
    return all(
        place == ELEMENTS and weight is ONE and is_constant(factor) and _is_unknown(trial.value)
        for (weight, trial), factor in parts.items()
        if trial is not ONE
    )


def _is_unknown(jet: Jet) -> bool:
    return isinstance(jet.field, int) and jet.part != "sample"


class Jacobian:
    """The exact derivative of a sum of forms with respect to the unknowns' coefficients."""

    def __init__(self, domain: Domain, forms: Iterable[Form]) -> None:
        #: Each pair of unknowns (test, trial) that couple, with the axes across which both jump.
        self.couplings: dict[tuple[int, int], set[int]] = {}
        self.integrals: list[Integral] = []
        for place, rule, outputs in outputs_of(domain, forms):
            roots, found = list(outputs.values()), dict[tuple[Any, Any], Expression]()
            for trial in (leaf for leaf in leaves(roots, "trial") if _is_unknown(leaf.value)):
                pairs = zip(outputs, partials(roots, trial), strict=True)
                found |= {(test, trial.value): d for test, d in pairs if d is not ZERO}
            for test, jet in found:
                axes = self.couplings.setdefault((test.field, jet.field), set())
                axes.update([jet.axis] if test.part == jet.part == "jump" else [])
            if found and (grid := domain.grid(place, rule, for_matrix=True)):
                self.integrals.append(Integral(domain, grid, partials=found))
