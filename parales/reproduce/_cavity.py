"""The steady lid-driven cavity: its eddies and its centrelines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from matplotlib.axes import Axes

from parales.analysis import Run
from parales.analysis.references import Curve, PathName, read_profiles
from parales.analysis.stream_function import StreamFunction
from parales.arrays import Array
from parales.post import _style as style
from parales.post import _typesetting as typeset
from parales.post._page import Finding, Item, PageTable, Picture, Text
from parales.post._streamlines import draw_streamlines
from parales.reproduce._claims import METHODS, claim
from parales.reproduce._experiments import Experiment, Outcomes

TITLE = "Lid-driven cavity"
REYNOLDS = (7500, 10000)

_DEGREES = (1, 2, 3)
_COARSE = 16
_ALONG = np.linspace(0, 1, 401)
_ABSCISSA = {"u": "$y$, at $x$ = 0.5", "v": "$x$, at $y$ = 0.5"}
# The extremes in Tables I and II of Ghia, Ghia and Shin, J. Comput. Phys. 48 (1982) 387.
_GHIA = {
    7500: (("u", 0.0625, -0.43590), ("v", 0.0703, 0.44030), ("v", 0.9609, -0.55216)),
    10000: (("u", 0.0547, -0.42735), ("v", 0.0625, 0.43983), ("v", 0.9688, -0.54302)),
}


@dataclass(frozen=True)
class _Solution:
    psi: StreamFunction
    centrelines: dict[str, Array]

    @classmethod
    def of(cls, run: Run) -> "_Solution":
        snapshot, middle = run.snapshot(), np.full_like(_ALONG, 0.5)
        u = snapshot.at(np.column_stack([middle, _ALONG]), ["u"])
        v = snapshot.at(np.column_stack([_ALONG, middle]), ["v"])
        return cls(snapshot.stream_function(), u | v)

    @property
    def eddies(self) -> int:
        return len(self.psi.vortices)

    @property
    def variation(self) -> float:
        """The total variation of u along its centreline, to which every wiggle adds."""
        return float(np.abs(np.diff(self.centrelines["u"])).sum())


Coarse = Mapping[tuple[int, int, int], _Solution]  # by Reynolds number, degree and δ


def _cavity(reynolds: int, degree: int, delta: int, elements: int = _COARSE) -> Experiment:
    overrides = {
        "mesh.elements": elements,
        "mesh.degree": degree,
        "fluid.reynolds": reynolds,
        "method.delta": delta,
        "method.quadrature": "exact",
    }
    name = f"cavity-k{degree}-{elements}-re{reynolds}-delta{delta}"
    return Experiment(name, "cavity", overrides, 1 + (elements * degree / 30) ** 2)


def _resolved(reynolds: int, quick: bool) -> Experiment:
    return _cavity(reynolds, 3, 1, 32 if quick else 128)


def experiments(quick: bool) -> list[Experiment]:
    coarse = (_cavity(*key) for key in product(REYNOLDS, _DEGREES, METHODS))
    return [*(_resolved(reynolds, quick) for reynolds in REYNOLDS), *coarse]


def describe(
    outcomes: Outcomes, quick: bool, published: Mapping[str, PathName] | None = None
) -> list[Item]:
    """`published` names a table for the centreline of u, of v, or both."""
    fine = {r: _Solution.of(run) for r in REYNOLDS if (run := outcomes.run(_resolved(r, quick)))}
    coarse = {
        key: _Solution.of(run)
        for key in product(REYNOLDS, _DEGREES, METHODS)
        if (run := outcomes.run(_cavity(*key)))
    }
    if not fine and not coarse:
        return []
    mesh = f"{_resolved(REYNOLDS[0], quick).overrides['mesh.elements']}²"
    shortcut = " The paper's has 128², which --quick leaves out." if quick else ""
    return [
        Text(
            f"Steady solutions with Nitsche walls. The resolved one has {mesh} elements of degree "
            f"3.{shortcut} In the streamlines, blue turns with the lid and orange against it."
        ),
        *_against_ghia(fine, quick),
        *_against_unstabilised(fine, coarse),
        _resolved_eddies(fine, mesh),
        *(_coarse_eddies(reynolds, coarse) for reynolds in REYNOLDS),
        *(_centrelines(r, fine.get(r), coarse, published or {}) for r in REYNOLDS),
    ]


def _against_ghia(fine: Mapping[int, _Solution], quick: bool) -> list[Item]:
    rows, misses = [], []
    for reynolds, solution in fine.items():
        for name, place, theirs in _GHIA[reynolds]:
            ours = float(np.interp(place, _ALONG, solution.centrelines[name]))
            point = f"u(0.5, {place})" if name == "u" else f"v({place}, 0.5)"
            rows.append([str(reynolds), point, f"{ours:.4f}", f"{theirs:.4f}"])
            misses.append(abs(ours - theirs))
    verdict = claim(
        "The resolved solution matches Ghia, Ghia and Shin's closely.",
        (miss < 0.05 for miss in misses),
        f"At their extremes it differs by at most {max(misses, default=0):.3f} of the lid's "
        "speed; 0.05 is allowed.",
    )
    if quick:
        verdict = Finding(verdict.statement, "not checked", None, "It needs the 128² mesh.")
    header = ["Re", "Velocity", "Ours", "Ghia et al. (1982)"]
    return [verdict, PageTable("The extremes of the centreline velocities", header, rows)]


def _against_unstabilised(fine: Mapping[int, _Solution], coarse: Coarse) -> list[Item]:
    pairs = [
        (coarse[r, k, 0], coarse[r, k, 1])
        for r, k in product(REYNOLDS, _DEGREES)
        if (r, k, 0) in coarse and (r, k, 1) in coarse
    ]

    def counted(statement: str, outcomes: list[bool], measure: str) -> Finding:
        evidence = f"{measure} in {sum(outcomes)} of the {len(outcomes)} pairs that converged."
        return claim(statement, outcomes, evidence)

    rows = []
    for reynolds in REYNOLDS:
        solutions = {"resolved": fine.get(reynolds)} | {
            f"16², k = {k}, {METHODS[delta]}": coarse.get((reynolds, k, delta))
            for k, delta in product(_DEGREES, METHODS)
        }
        rows += [[str(reynolds), name, *_measures(found)] for name, found in solutions.items()]
    header = ["Re", "Solution", "ψ at the main vortex", "Extrema of ψ", "Total variation of u"]
    return [
        counted(
            "On 16² elements, spurious eddies appear without stabilisation.",
            [plain.eddies > stabilised.eddies for plain, stabilised in pairs],
            "The unstabilised ψ has more extrema than the stabilised one",
        ),
        counted(
            "The unstabilised centreline velocities oscillate more.",
            [plain.variation > stabilised.variation for plain, stabilised in pairs],
            "The total variation of u is larger without stabilisation",
        ),
        PageTable("Eddies and oscillations", header, rows),
    ]


def _measures(solution: _Solution | None) -> list[str]:
    if solution is None:
        return ["no solution", "", ""]
    main = solution.psi.vortices[0, 2]
    return [f"{main:.7f}", str(solution.eddies), f"{solution.variation:.3f}"]


def _draw(
    axes: Axes, solution: _Solution | None, title: str, window: Sequence[float] | None = None
) -> None:
    axes.set(title=title, xlabel="$x$", ylabel="$y$", aspect="equal")
    if solution is None:
        axes.text(0.5, 0.5, "no converged solution", ha="center")
    else:
        draw_streamlines(axes, solution.psi, limits=window)


def _resolved_eddies(fine: Mapping[int, _Solution], mesh: str) -> Picture:
    views = {
        "": (0, 1, 0, 1),
        ", lower left": (0, 0.45, 0, 0.45),
        ", lower right": (0.55, 1, 0, 0.45),
    }
    figure, panels = style.new_figure(len(REYNOLDS), len(views), (3.8, 3.8), grid=False)
    for axes, (reynolds, view) in zip(panels, product(REYNOLDS, views), strict=True):
        _draw(axes, fine.get(reynolds), f"Re = {reynolds}{view}", views[view])
    return Picture.of(f"Streamlines and corner eddies on {mesh} elements of degree 3.", figure)


def _coarse_eddies(reynolds: int, coarse: Coarse) -> Picture:
    figure, panels = style.new_figure(len(METHODS), len(_DEGREES), (3.8, 3.8), grid=False)
    for axes, (delta, k) in zip(panels, product(METHODS, _DEGREES), strict=True):
        _draw(axes, coarse.get((reynolds, k, delta)), f"{METHODS[delta]}, $k$ = {k}")
    return Picture.of(f"Streamlines on 16² elements at Re = {reynolds}.", figure)


def _centrelines(
    reynolds: int, fine: _Solution | None, coarse: Coarse, published: Mapping[str, PathName]
) -> Picture:
    figure, panels = style.new_figure(2, len(_DEGREES), (3.8, 3.3))
    for axes, (name, k) in zip(panels, product("uv", _DEGREES), strict=True):
        if fine is not None:
            axes.plot(_ALONG, fine.centrelines[name], color="0.3", lw=1.1, label="resolved")
        for index, (delta, method) in enumerate(METHODS.items()):
            if found := coarse.get((reynolds, k, delta)):
                axes.plot(_ALONG, found.centrelines[name], label=method, **style.line(index))
        if name in published:
            style.draw_reference(axes, published_centreline(published[name], name, reynolds))
        else:
            _, x, y = zip(*(point for point in _GHIA[reynolds] if point[0] == name), strict=True)
            axes.plot(x, y, "ko", markersize=4, markerfacecolor="none", label="Ghia et al.")
        axes.set(title=f"$k$ = {k}", xlabel=_ABSCISSA[name], ylabel=typeset.symbol(name))
    for axes in panels[:: len(_DEGREES)]:
        style.legend(axes)
    caption = f"Centreline velocities at Re = {reynolds}: resolved, and on 16² elements."
    return Picture.of(caption, figure)


def published_centreline(path: PathName, name: str, reynolds: float) -> Curve:
    """u against y, or v against x."""
    return read_profiles(path, {"u": "y", "v": "x"}[name], [name], 1 / reynolds)[name]
