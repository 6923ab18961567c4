"""Errors that depend neither on the Reynolds number nor on the pressure."""

from itertools import product

import numpy as np

from parales.post import _style as style
from parales.post._page import Item, PageTable, Picture
from parales.reproduce._claims import claim
from parales.reproduce._experiments import Experiment, Outcomes
from parales.reproduce._manufactured import DEGREES, NORMS, cell, errors, manufactured

TITLE = "Reynolds and pressure robustness"

_ELEMENTS = 16
_REYNOLDS = (1, 10, 100, 1000)
# As printed: [norm, without and with the gradient].
_PAPER_ERRORS = (
    ("0.0002629259826760857", "0.0002629259827626544"),
    ("0.013952519124543972", "0.013952519124543945"),
)


def experiments(quick: bool) -> list[Experiment]:
    sweep = (manufactured(k, _ELEMENTS, reynolds) for k, reynolds in product(DEGREES, _REYNOLDS))
    return [*sweep, manufactured(1, _ELEMENTS, gradient=True)]


def describe(outcomes: Outcomes, quick: bool) -> list[Item]:
    return [*_reynolds(outcomes), *_pressure(outcomes)]


def _reynolds(outcomes: Outcomes) -> list[Item]:
    found = np.array(
        [[errors(outcomes, manufactured(k, _ELEMENTS, r)) for r in _REYNOLDS] for k in DEGREES]
    )
    spread = found.max(axis=1) / found.min(axis=1) - 1
    spread = spread[np.isfinite(spread)]
    verdict = claim(
        "The errors are essentially independent of the Reynolds number.",
        spread < 0.05,
        f"From Re = 1 to 1000 they change by at most {spread.max(initial=0):.1%}; 5% is allowed.",
    )
    if np.isnan(found).all():
        return [verdict]
    figure, panels = style.new_figure(1, len(DEGREES), (3.8, 3.4))
    for axes, degree, by_reynolds in zip(panels, DEGREES, found, strict=True):
        for index, norm in enumerate(NORMS):
            axes.loglog(_REYNOLDS, by_reynolds[:, index], "o", label=norm, **style.line(index))
        axes.set(xlabel="Reynolds number", ylabel="velocity error", title=f"$k$ = {degree}")
        style.legend(axes)
    rows = [
        [str(degree), norm, *(cell(error, ".4e") for error in by_reynolds[:, index])]
        for degree, by_reynolds in zip(DEGREES, found, strict=True)
        for index, norm in enumerate(NORMS)
    ]
    caption = "The manufactured solution's errors at h = 1/16"
    table = PageTable(caption, ["k", "Norm", *(f"Re = {r}" for r in _REYNOLDS)], rows)
    return [verdict, Picture.of(f"{caption}.", figure), table]


def _pressure(outcomes: Outcomes) -> list[Item]:
    plain, forced = (
        np.array(errors(outcomes, manufactured(1, _ELEMENTS, gradient=gradient)))
        for gradient in (False, True)
    )
    change = np.abs(forced / plain - 1)
    verdict = claim(
        "A gradient in the force leaves the velocity unchanged.",
        change[np.isfinite(change)] < 1e-8,
        f"Adding ∇ sin(πxy) changes the errors by {change[0]:.1e} and {change[1]:.1e} of "
        "themselves; 1e-8 is allowed.",
    )
    rows = [
        [norm, cell(ours, ".16g"), paper[0], cell(ours_forced, ".16g"), paper[1]]
        for norm, ours, ours_forced, paper in zip(NORMS, plain, forced, _PAPER_ERRORS, strict=True)
    ]
    header = ["Norm", "f", "f, paper", "f + ∇Φ", "f + ∇Φ, paper"]
    return [verdict, PageTable("The errors at k = 1, h = 1/16 and Re = 10", header, rows)]
