"""The rates at which sources respond to the fields at the same point, read off their forms.

With G the derivative of all sources with respect to the velocity and the scalars, -G_ii is a rate
of decay, and √(Σ|G_ij G_ji|) over the pairs is a frequency. That gives a drag's or a reaction's
own rate, 2|Ω| for rotation, and N for buoyancy with a mean gradient. Three fields that feed each
other in a ring add the cube root of their product.
"""

from collections.abc import Sequence
from itertools import combinations

from parales.forms import ELEMENTS, Domain, Expression, Form, Measure, Point, apply
from parales.forms.calculus import coefficients_of_tests, partials
from parales.forms.expression import FIELDS, ZERO, substitute
from parales.terms.term import Measurements

_SINGULAR = 1e30


def coupling_measures(domain: Domain, forms: Sequence[Form]) -> Measurements:
    """The largest "frequency" and "damping" of these forms."""
    flat = Point(domain, mapped=False)
    trials, tests = [*flat.u, *flat.scalars.values()], [*flat.v, *flat.tests.values()]
    total = sum((form.integrand(flat) for form in forms if form.place == ELEMENTS), ZERO)
    frequency = damping = ZERO
    if total.depends & FIELDS:
        sources = coefficients_of_tests(total)
        g = [partials([sources.get(test, ZERO) for test in tests], trial) for trial in trials]
        pairs = (abs(g[i][j] * g[j][i]) for i, j in combinations(range(len(g)), 2))
        diagonal = [g[i][i] for i in range(len(g)) if g[i][i] is not ZERO] or [ZERO]
        rings = (
            abs(g[i][j] * g[j][k] * g[k][i] + g[i][k] * g[k][j] * g[j][i])
            for i, j, k in combinations(range(len(g)), 3)
        )
        frequency = apply("sqrt", sum(pairs, ZERO)) + sum(rings, ZERO) ** (1 / 3)
        frequency += apply("max", 0, *diagonal)
        damping = apply("max", 0, *(-entry for entry in diagonal))

    def largest(rate: Expression) -> Measure:
        def mapped(p: Point) -> Expression:
            velocity = dict(zip(flat.u, p.u, strict=True))
            found = substitute(rate, lambda leaf: velocity.get(leaf, leaf))
            if not found.depends & FIELDS:
                return found
            return apply("where", found < _SINGULAR, found, 0)  # as the slope of a root at zero

        return Measure(mapped, maximum=True)

    return [("frequency", largest(frequency)), ("damping", largest(damping))]
