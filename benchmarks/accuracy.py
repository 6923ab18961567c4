"""The dissipation error of the Taylor-Green vortex against time, over a series of meshes.

    python -m benchmarks.accuracy [--xcompact3d-single PATH] [--reference FILE] [--plot PNG]

Both codes are in single precision. They take turns, and each runs once on each mesh.
"""

from pathlib import Path

from benchmarks.harness import command_line
from benchmarks.peer import Xcompact3d
from benchmarks.track import HERE, Result, Track, add_paths

CASE = HERE / "taylor-green-5pct.toml"
MESHES = range(32, 73, 4)
ERRORS = (0.05, 0.02)
PATHS = ("xcompact3d_single", "reference", "plot")

#: For each count of elements along an axis.
Series = dict[int, Result]


def reaching(series: Series, error: float) -> int | None:
    """The coarsest mesh that is within `error`, as all finer ones are. Luck does not count."""
    missed = max((mesh for mesh, result in series.items() if not result.error <= error), default=0)
    return min((mesh for mesh in series if mesh > missed), default=None)


def measure(track: Track, peer: Xcompact3d | None, meshes: range) -> dict[str, Series]:
    curves: dict[str, Series] = {"ParaLES": {}} | ({"Xcompact3d": {}} if peer else {})
    print("mesh" + "".join(f"{code + ', s':>16}   error" for code in curves))
    for mesh in meshes:
        curves["ParaLES"][mesh] = track.vortex(CASE, f"mesh.elements={mesh}")
        if peer:
            curves["Xcompact3d"][mesh] = track.peers_vortex(peer, mesh)
        cells = (f"{each[mesh].seconds:16.2f} {each[mesh].error:7.4f}" for each in curves.values())
        print(f"{mesh:3}³{''.join(cells)}", flush=True)
    return curves


def draw(curves: dict[str, Series], ranks: int, path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    styles = (("#0072B2", "o", (-15, -11)), ("#D55E00", "s", (5, 4)))
    for (code, series), (colour, marker, offset) in zip(curves.items(), styles, strict=False):
        points = {mesh: (each.seconds, 100 * each.error) for mesh, each in series.items()}
        axes.loglog(*zip(*points.values(), strict=True), color=colour, marker=marker, label=code)
        for mesh, point in points.items():
            axes.annotate(
                f"{mesh}³", point, offset, textcoords="offset points", color=colour, fontsize=8
            )
    for error in ERRORS:
        axes.axhline(100 * error, color="0.5", linestyle=":", linewidth=1)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
        axis.set_major_formatter(FormatStrFormatter("%g"))
    axes.set(xlabel=f"whole-process time on {ranks} ranks (s)", ylabel="dissipation error (%)")
    axes.set_title("Taylor–Green vortex, Re = 1600, in single precision")
    axes.margins(0.1)
    axes.grid(color="0.92")
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def run(
    quick: bool,
    xcompact3d_single: Path | None = None,
    reference: Path | None = None,
    plot: Path | None = None,
    ranks: int = 2,
) -> None:
    track = Track(ranks, reference)
    peer = Xcompact3d(xcompact3d_single, "single") if xcompact3d_single else None
    print(track.title)
    curves = measure(track, peer, MESHES[:2] if quick else MESHES)
    for error in ERRORS:
        for code, series in curves.items():
            mesh = reaching(series, error)
            print(f"{code} stays within {error}", f"from {mesh}³ on" if mesh else "on no mesh")
    if plot:
        draw(curves, ranks, plot)


if __name__ == "__main__":
    parser = command_line(__doc__)
    add_paths(parser, PATHS)
    parser.add_argument("--ranks", type=int, default=2)
    run(**vars(parser.parse_args()))
