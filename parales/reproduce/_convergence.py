"""The paper's convergence table."""

from itertools import product

import numpy as np

from parales.arrays import Array
from parales.post import _style as style
from parales.post._page import Finding, Item, PageTable, Picture, Text
from parales.reproduce._claims import claim
from parales.reproduce._experiments import Experiment, Outcomes
from parales.reproduce._manufactured import DEGREES, NORMS, cell, errors, manufactured

TITLE = "Convergence"

_MESHES = (4, 8, 16, 32, 64, 128)
_QUICK_MESHES = 3
# As printed: [degree, norm, mesh].
_PAPER_ERRORS = np.array([
    [[4.110e-3, 1.048e-3, 2.629e-4, 6.579e-5, 1.645e-5, 4.113e-6],
     [5.546e-2, 2.788e-2, 1.395e-2, 6.978e-3, 3.489e-3, 1.745e-3]],
    [[3.873e-4, 4.444e-5, 5.396e-6, 6.691e-7, 8.346e-8, 1.043e-8],
     [9.237e-3, 2.244e-3, 5.556e-4, 1.385e-4, 3.460e-5, 8.649e-6]],
    [[3.281e-5, 2.354e-6, 1.586e-7, 1.027e-8, 6.534e-10, 4.119e-11],
     [9.096e-4, 1.228e-4, 1.619e-5, 2.085e-6, 2.648e-7, 3.336e-8]],
])  # fmt: skip
_PAPER_ORDERS = np.array([
    [[2.784, 2.579, 2.462, 2.384, 2.330], [1.727, 1.542, 1.433, 1.361, 1.309]],
    [[3.837, 3.661, 3.538, 3.451, 3.387], [2.387, 2.303, 2.245, 2.205, 2.176]],
    [[5.001, 4.699, 4.537, 4.439, 4.372], [3.437, 3.299, 3.223, 3.178, 3.149]],
])  # fmt: skip
_WITH_NITSCHE_WALLS = manufactured(1, 16, walls="nitsche")


def _meshes(quick: bool) -> tuple[int, ...]:
    return _MESHES[:_QUICK_MESHES] if quick else _MESHES


def experiments(quick: bool) -> list[Experiment]:
    return [*(manufactured(*m) for m in product(DEGREES, _meshes(quick))), _WITH_NITSCHE_WALLS]


def describe(outcomes: Outcomes, quick: bool) -> list[Item]:
    meshes = _meshes(quick)
    by_mesh = [[errors(outcomes, manufactured(k, n)) for n in meshes] for k in DEGREES]
    ours, paper = np.swapaxes(by_mesh, 1, 2), _PAPER_ERRORS[..., : len(meshes)]
    if np.isnan(ours).all():
        return []
    return [
        Text("A steady manufactured solution on the unit square at Re = 10, with strong walls."),
        *_claims(ours, paper, errors(outcomes, _WITH_NITSCHE_WALLS)[0]),
        *(_table(index, meshes, ours[:, index], paper[:, index]) for index in range(len(NORMS))),
        _picture(meshes, ours, paper),
    ]


def _orders(by_mesh: Array) -> Array:
    return np.asarray(-np.diff(np.log2(by_mesh)))


def _claims(ours: Array, paper: Array, nitsche: float) -> list[Finding]:
    known = np.isfinite(ours)
    miss = np.abs(ours / paper - 1)[known]
    optimal = np.add.outer(DEGREES, [1, 0])
    last = _orders(ours)[..., -1]
    implied = _orders(_PAPER_ERRORS)
    printed = _PAPER_ERRORS[0, 0, 2]
    return [
        claim(
            "The errors are those in the paper's table.",
            miss < np.where(paper[known] < 1e-10, 2e-2, 2e-3),
            f"The largest difference among {miss.size} errors is {miss.max():.2%}. "
            "Each may differ by 0.2%, or by 2% if it is below 1e-10.",
        ),
        claim(
            "The velocity converges at the optimal orders, k + 1 in L² and k in H¹.",
            (np.abs(last - optimal) < 0.15)[np.isfinite(last)],
            "Between the two finest meshes the orders are "
            + "; ".join(
                f"{cell(l2, '.2f')} and {cell(h1, '.2f')} for k = {k}"
                for k, (l2, h1) in zip(DEGREES, last, strict=True)
            )
            + ".",
        ),
        claim(
            "The orders that the paper prints follow from its errors.",
            (np.abs(implied - _PAPER_ORDERS) < 0.02).ravel(),
            f"Its first is {_PAPER_ORDERS.flat[0]}, where its own errors give "
            f"{implied.flat[0]:.3f}. The errors stand; the orders are miscomputed.",
        ),
        claim(
            "The table comes from Nitsche walls, as the paper's text says.",
            [abs(nitsche / printed - 1) < 2e-3] if np.isfinite(nitsche) else [],
            f"At k = 1 and h = 1/16 it prints {printed:.3e}. Nitsche walls give {nitsche:.3e}, "
            f"and strong walls {cell(ours[0, 0, 2], '.3e')}.",
        ),
    ]


def _table(norm: int, meshes: tuple[int, ...], ours: Array, paper: Array) -> PageTable:
    rows = []
    for index, degree in enumerate(DEGREES):
        lines = {
            "error": [cell(error, ".3e") for error in ours[index]],
            "error, paper": [f"{error:.3e}" for error in paper[index]],
            "order": ["", *(cell(order, ".3f") for order in _orders(ours[index]))],
            "order, paper": ["", *(f"{order:.3f}" for order in _PAPER_ORDERS[index, norm])],
        }
        rows += [[str(degree), name, *cells[: len(meshes)]] for name, cells in lines.items()]
    header = ["k", "", *(f"h = 1/{elements}" for elements in meshes)]
    return PageTable(f"The velocity's error in {NORMS[norm]}", header, rows)


def _picture(meshes: tuple[int, ...], ours: Array, paper: Array) -> Picture:
    figure, panels = style.new_figure(1, len(NORMS))
    for norm, axes in enumerate(panels):
        for index, degree in enumerate(DEGREES):
            axes.loglog(meshes, ours[index, norm], label=f"$k$ = {degree}", **style.line(index))
        axes.plot(np.tile(meshes, 3), paper[:, norm].ravel(), "ko", mfc="none", label="paper")
        axes.set_xticks(meshes, map(str, meshes))
        axes.set_xticks([], minor=True)
        axes.set(xlabel="elements along each axis, $1/h$", ylabel=f"error in {NORMS[norm]}")
        style.legend(axes)
    return Picture.of("The same errors against the mesh.", figure)
