"""How cost grows with the mesh and the ranks, and the model of it.

python -m benchmarks.scaling [PART]... [--quick]
"""

from statistics import median
from time import sleep

import numpy as np

from benchmarks.harness import command_line, medians, on_ranks, ratio, seconds_per_step, started
from benchmarks.machine import peak_bytes
from parales.case import Case
from parales.matrix_free.cost import IDLE_BYTES, estimate
from parales.matrix_free.solver import MatrixFreeSolver
from parales.parallel.communicator import Communicator
from parales.parallel.decomposition import process_grid
from parales.parallel.startup import world


def vortex(elements: int | list[int], comm: Communicator) -> MatrixFreeSolver:
    """One step in, so that its routines are recorded."""
    solver = started("taylor-green", {"mesh.elements": elements, "time.scheme": "rk4"}, comm)
    solver.advance(solver.stable_step())
    return solver


def memory_job(elements: int) -> list[float]:
    idle = peak_bytes()
    solver = vortex(elements, Communicator())
    solver.pressure()
    return [peak_bytes() - idle]


def speed_up_job(elements: int, repeats: int) -> list[list[float]]:
    """Seconds a step: on one rank, on two, and for two halves that never wait for each other."""
    comm, rounds = world(), []
    alone, together = vortex(elements, Communicator()), vortex(elements, comm)
    half = vortex([elements // 2, elements, elements], Communicator())
    for turn in range(repeats):  # the cores take turns alone, as their speeds may differ
        serial = seconds_per_step(alone) if comm.rank == turn % 2 else 0.0
        waiting = comm.mpi.Ibarrier()
        while not waiting.Test():  # the idle rank must not spin
            sleep(0.001)
        rounds.append(
            [comm.max(serial), *(comm.max(seconds_per_step(s)) for s in (together, half))]
        )
    return rounds


def counts_job(elements: int) -> list[float]:
    """For the busiest rank: messages and bytes in a stage, and memory; then the error."""
    comm = world()
    idle = peak_bytes()
    solver = vortex(elements, comm)
    solver.diagnostics()
    comm.traffic.messages = comm.traffic.bytes = 0
    solver.advance(solver.time + solver.stable_step())
    found = solver.diagnostics()
    counts = comm.max(
        np.array([comm.traffic.messages / 4, comm.traffic.bytes / 4, peak_bytes() - idle])
    )
    if not comm.is_root:
        return []
    serial = vortex(elements, Communicator())
    serial.advance(serial.time + serial.stable_step())
    wanted = serial.diagnostics()
    columns = ("energy", "dissipation_resolved", "dissipation_model")
    return [*counts, max(abs(found[name] / wanted[name] - 1) for name in columns)]


def mesh(quick: bool) -> None:
    small, large = (32, 64) if quick else (64, 256)
    solvers = [vortex(n, Communicator()) for n in (small, large)]
    rounds = [(seconds_per_step(solvers[0], 16), seconds_per_step(solvers[1])) for _ in range(3)]
    few, many = 1e9 * np.array(medians(rounds)) / [small**3, large**3]
    print(f"ns for each element and step: {few:.0f} at {small}³, {many:.0f} at {large}³: ", end="")
    print(f"{many / few:.2f} times (goal: at most 1.5)", flush=True)


def memory(quick: bool) -> None:
    elements = 64 if quick else 128
    [used] = on_ranks(1, memory_job, elements)
    print(
        f"Memory at {elements}³: {used / elements**3:.0f} bytes for each element (goal: under 300)",
        flush=True,
    )


def speed_up(quick: bool) -> None:
    elements = 48 if quick else 96
    rounds = on_ranks(2, speed_up_job, elements, 8 if quick else 40)
    one, two, halves = zip(*rounds, strict=True)
    print(f"A step at {elements}³: {median(one):.3f} s on one rank, {median(two):.3f} s on two")
    print(f"  Two ranks are {ratio(one, two)} times as fast (goal: 1.75)")
    print(f"  Two separate runs of half the mesh are {ratio(one, halves)} times", flush=True)


def counts(quick: bool) -> None:
    elements = 32 if quick else 96
    case = Case.load("taylor-green", {"mesh.elements": elements})
    print(f"One stage at {elements}³ on the busiest rank, counted / modelled")
    print("ranks     grid   messages      kB sent   MB above idle   against one rank")
    for ranks in (2, 16) if quick else (2, 16, 64):
        messages, sent, used, error = on_ranks(ranks, counts_job, elements)
        model, grid = (
            estimate(case, ranks),
            " x ".join(map(str, process_grid(case.elements, ranks)[:2])),
        )
        print(
            f"{ranks:5} {grid:>8} {messages:5.0f} / {model.messages:<3}"
            f"{sent / 1e3:6.0f} / {model.bytes_sent / 1e3:<6.0f}"
            f"{used / 1e6:6.1f} / {(model.bytes_per_rank - IDLE_BYTES) / 1e6:<6.1f} {error:16.0e}",
            flush=True,
        )


def model(quick: bool) -> None:
    case = Case.load("taylor-green", {"mesh.elements": 1024})
    print("A model of 1024³, not a measurement")
    print("ranks  MB a rank  messages  MB sent  s a step  efficiency")
    first = estimate(case, 512)
    for ranks in (512, 1024, 2048, 4096, 8192, 16384):
        cost = estimate(case, ranks)
        print(
            f"{ranks:5} {cost.bytes_per_rank / 1e6:10.0f} {cost.messages:9} "
            f"{cost.bytes_sent / 1e6:8.1f} {cost.seconds_per_step:9.3f} "
            f"{512 * first.seconds_per_step / (ranks * cost.seconds_per_step):11.0%}"
        )


PARTS = {part.__name__.replace("_", "-"): part for part in (mesh, memory, speed_up, counts, model)}


def run(quick: bool, parts: list[str] | None = None) -> None:
    for name in parts or PARTS:
        PARTS[name](quick)


if __name__ == "__main__":
    run(**vars(command_line(__doc__, PARTS).parse_args()))
