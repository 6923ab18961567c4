"""The laws of the wall, as expressions: mean profiles against the distance y from a wall."""

from collections.abc import Callable
from functools import partial
from math import log, pi

from parales.forms import Expression, Parameter, apply
from parales.forms.calculus import partials
from parales.forms.expression import ZERO, expression, substitute

KARMAN = 0.41
#: Of |u| y/ν. Below it the profile is linear, and the formula would lose its digits.
LEAST_REYNOLDS = 0.1
_MOST_UNSTABLE, _MOST_STABLE = -10.0, 1.0  # of y/L: about the range of the measurements


def reichardt(y_plus: Expression) -> Expression:
    """u⁺ on a smooth wall, from the viscous sublayer to the logarithmic one."""
    near = apply("min", y_plus, 200)  # both exponentials have died out by then
    blend = 1 - apply("exp", -near / 11) - near / 11 * apply("exp", -near / 3)
    return apply("log", 1 + KARMAN * y_plus) / KARMAN + 7.3 * blend


def smooth_wall_units(reynolds: Expression) -> tuple[Expression, Expression]:
    """y⁺ and u⁺ at a point with |u| y/ν = y⁺ u⁺ = `reynolds`, to five digits."""
    guess = apply("min", apply("sqrt", reynolds), 2.15 * apply("log", 1.5 + reynolds))
    y_plus = _newton(lambda y: y * reichardt(y) - reynolds, reynolds / guess, steps=2)
    return y_plus, reynolds / y_plus


def kader(y_plus: Expression, prandtl: float) -> Expression:
    """θ⁺ on a smooth wall. After Kader, Int. J. Heat Mass Transfer 24 (1981) 1541."""
    offset: float = (3.85 * prandtl ** (1 / 3) - 1.3) ** 2 + 2.12 * log(prandtl)
    gamma: Expression = 0.01 * (prandtl * y_plus) ** 4 / (1 + 5 * prandtl**3 * y_plus)
    inner, outer = (apply("exp", -apply("min", rate, 50)) for rate in (gamma, 1 / gamma))
    return prandtl * y_plus * inner + (2.12 * apply("log", 1 + y_plus) + offset) * outer


def _dyer(zeta: Expression) -> Expression:
    """x² = √(1 - 16ζ) where the layer is unstable, and 1 elsewhere."""
    return apply("sqrt", 1 - 16 * apply("min", zeta, 0))


def psi_momentum(zeta: Expression) -> Expression:
    """Monin and Obukhov's ψ_m at ζ = y/L, from Businger and Dyer's gradients (Paulson, 1970)."""
    square = _dyer(zeta)
    x = apply("sqrt", square)
    unstable = apply("log", (1 + x) ** 2 * (1 + square) / 8) - 2 * apply("atan", x) + pi / 2
    return apply("where", zeta < 0, unstable, -5 * zeta)


def psi_scalar(zeta: Expression) -> Expression:
    """ψ_h, likewise."""
    return apply("where", zeta < 0, 2 * apply("log", (1 + _dyer(zeta)) / 2), -5 * zeta)


def solve_stability(implied: Callable[[Expression], Expression]) -> Expression:
    """The ζ = y/L that equals `implied(ζ)`; or the nearer end of the laws' range."""

    def confined(zeta: Expression) -> Expression:
        return apply("max", apply("min", zeta, _MOST_STABLE), _MOST_UNSTABLE)

    if (neutral := implied(ZERO)) is ZERO:
        return ZERO
    return _newton(lambda zeta: zeta - implied(zeta), confined(neutral), 4, confined)


def _newton(
    function: Callable[[Expression], Expression],
    guess: Expression,
    steps: int,
    confine: Callable[[Expression], Expression] = expression,
) -> Expression:
    """A root of a rising function, by a fixed number of Newton's steps.

    The slope is kept above zero, so that where there is no root the steps still go towards one.
    """
    unknown = Parameter().symbol
    residual = function(unknown)
    following = confine(unknown - residual / apply("max", partials([residual], unknown)[0], 0.1))
    for _ in range(steps):
        guess = substitute(following, partial(_replaced, unknown, guess))
    return guess


def _replaced(old: Expression, new: Expression, leaf: Expression) -> Expression:
    return new if leaf is old else leaf
