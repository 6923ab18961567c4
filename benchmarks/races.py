"""ParaLES against Xcompact3d and CaNS, at equal error and in equal precision.

    python -m benchmarks.races [RACE]... [--xcompact3d PATH] [--xcompact3d-single PATH]
                               [--cans PATH] [--reference FILE] [--rounds N]

The two codes take turns, and the tables give medians. Without its peer, a race times ParaLES alone.
"""

import argparse
from statistics import median

from benchmarks.harness import command_line, medians, ratio
from benchmarks.peer import CaNS, Xcompact3d
from benchmarks.track import CHANNEL, HERE, Track, add_paths
from parales import Case

#: Our case, our mesh and the peer's, and how many times as fast we aim to be. For an error, each
#: mesh is the coarsest of `benchmarks.accuracy` to reach it; or, if "safe", the coarsest from which
#: all finer ones do too.
VORTICES = {
    "main": ("taylor-green", 32, 32, 3),
    "5pct": (HERE / "taylor-green-5pct.toml", 48, 44, 6),
    "5pct-safe": (HERE / "taylor-green-5pct.toml", 56, 44, 6),
    "2pct": (HERE / "taylor-green-2pct.toml", 64, 48, 3.5),
    "2pct-safe": (HERE / "taylor-green-2pct.toml", 64, 64, 3.5),
}
CANS_ELEMENTS, CHANNEL_GOAL = 40, 4
RACES = (*VORTICES, "channel")
PATHS = ("xcompact3d", "xcompact3d_single", "cans", "reference")


def _line(code: str, mesh: tuple[int, ...], seconds: float, remark: str = "") -> None:
    print(f"  {code:11} {' x '.join(map(str, mesh)):13} {seconds:7.2f} s   {remark}", flush=True)


def _verdict(theirs: list[float], ours: list[float], goal: float) -> None:
    print(f"  ParaLES is {ratio(theirs, ours)} times as fast (goal: {goal:g})", flush=True)


def vortex(track: Track, name: str, peers: dict[str, Xcompact3d], rounds: int) -> None:
    source, own, elements, goal = VORTICES[name]
    case = Case.load(source, {"mesh.elements": own})
    peer = peers.get(case.solver.precision)
    print(f"{name}, in {case.solver.precision} precision")
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(track.vortex(source, f"mesh.elements={own}"))
        if peer:
            theirs.append(track.peers_vortex(peer, elements))
    seconds, error = medians(ours)
    _line("ParaLES", case.elements, seconds, f"error {error:.4f}")
    if peer:
        seconds, error = medians(theirs)
        _line("Xcompact3d", (elements,) * 3, seconds, f"error {error:.4f}")
        _verdict([each.seconds for each in theirs], [each.seconds for each in ours], goal)


def channel(track: Track, peer: CaNS | None, rounds: int) -> None:
    print("channel, in single precision")
    ours, theirs = [], []
    for _ in range(rounds):
        seconds, rows = track.channel()
        ours.append(seconds)
        if peer:
            theirs.append(track.peers_channel(peer, CANS_ELEMENTS))
    _line("ParaLES", Case.load(CHANNEL).elements, median(ours))
    print(*(f"  {row}" for row in rows), sep="\n")
    if peer:
        seconds, reynolds_tau = medians(theirs)
        _line("CaNS", (CANS_ELEMENTS,) * 3, seconds, f"Re_τ {reynolds_tau:.1f}")
        _verdict([each[0] for each in theirs], ours, CHANNEL_GOAL)


def run(options: argparse.Namespace) -> None:
    track, rounds = Track(options.ranks, options.reference), 1 if options.quick else options.rounds
    builds = {"double": options.xcompact3d, "single": options.xcompact3d_single}
    peers = {precision: Xcompact3d(path, precision) for precision, path in builds.items() if path}
    cans = CaNS(options.cans) if options.cans else None
    print(f"{track.title}\nMedians of {rounds}, with the quartiles of each ratio")
    for name in options.parts or RACES:
        if name in VORTICES:
            vortex(track, name, peers, rounds)
        else:
            channel(track, cans, rounds)


if __name__ == "__main__":
    parser = command_line(__doc__, RACES)
    add_paths(parser, PATHS)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    run(parser.parse_args())
