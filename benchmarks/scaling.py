"""How cost grows with the mesh and the ranks, and the model of it.

python -m benchmarks.scaling [PART]... [--quick]
"""

import json
import os
import resource
import subprocess
import sys
from itertools import product
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep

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
    os.environ["PARALES_SHARED_MEMORY"] = "0"  # as across nodes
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


def one_of_many_job(name: str, changes: dict, ranks: int) -> list[float]:
    """For a rank in the middle of so many: set-up seconds, memory, and a stage's traffic."""
    from benchmarks.one_of_many import OneOfMany

    comm = OneOfMany(ranks // 2 + process_grid(changes["mesh.elements"], ranks)[1] // 2, ranks)
    idle, began = peak_bytes(), perf_counter()
    solver = started(name, changes, comm if ranks > 1 else Communicator())
    solver.advance(1e-9)
    solver.pressure()
    solver.diagnostics()
    seconds, comm.traffic.messages, comm.traffic.bytes = perf_counter() - began, 0, 0
    solver.advance(2e-9)
    solver.diagnostics()
    return [seconds, peak_bytes() - idle, comm.traffic.messages / 4, comm.traffic.bytes / 4]


def whole_run_job(changes: dict) -> list[float]:
    """Seconds and peak bytes of `parales run`, as a whole process."""
    settings = [f"--set={key}={json.dumps(value)}" for key, value in changes.items()]
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "parales", "run", "taylor-green", f"--out={folder}/run"]
        began = perf_counter()
        subprocess.run([*command, *settings], check=True, stdout=subprocess.DEVNULL)
        seconds = perf_counter() - began
    return [seconds, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss]


def long_axes(quick: bool) -> None:
    """One step on cubic elements. The third length has a prime factor too large for a pass."""
    print("One step as a whole process: seconds (modelled), MB (modelled)")
    for place, ends in product(range(3), ["slip"] if quick else ["slip", "periodic"]):
        times = []
        for count in (128, 1024) if quick else (1024, 8192, 8191):
            elements = [count if axis == place else 8 for axis in range(3)]
            changes = {"mesh.elements": elements, "mesh.box": [[0, f"{n}*pi/8"] for n in elements]}
            changes |= {f"boundary.{'xyz'[place]}": ends, "time.end": 0.01, "time.step": 0.01}
            seconds, used = on_ranks(1, whole_run_job, changes)
            model = estimate(Case.load("taylor-green", changes), 1)
            times.append(seconds)
            print(
                f"{elements!s:14} {ends:9} {seconds:5.2f} ({model.seconds_to_start:5.2f}) "
                f"{used / 1e6:4.0f} ({model.bytes_per_rank / 1e6:4.0f}) "
                f"{seconds / times[0]:5.1f} times the shortest",
                flush=True,
            )


def one_of_many(quick: bool) -> None:
    print("One rank of many, whose messages go nowhere: measured / modelled")
    print("case          elements           ranks  set-up, s    MB above idle  messages   MB sent")
    channel = {"method": None, "initial": {"velocity": ["1 - y**2", 0, 0]}}
    jobs = [("taylor-green", [4096, 512, 1024], {}), ("channel", [4096, 512, 1024], channel)]
    for name, elements, changes in jobs if quick else [*jobs, ("taylor-green", [1024] * 3, {})]:
        changes = changes | {
            "mesh.elements": elements,
            "time.scheme": "rk4",
            "time.implicit": False,
        }
        seconds, used, messages, sent = on_ranks(1, one_of_many_job, name, changes, 8192)
        model = estimate(Case.load(name, changes), 8192)
        print(
            f"{name:13} {elements!s:18}  8192 {seconds:5.1f} / {model.seconds_to_start:<4.1f} "
            f"{used / 1e6:7.0f} / {(model.bytes_per_rank - IDLE_BYTES) / 1e6:<4.0f} "
            f"{messages:5.0f} / {model.messages:<4} "
            f"{sent / 1e6:5.1f} / {model.bytes_sent / 1e6:.1f}",
            flush=True,
        )


def mesh(quick: bool) -> None:
    small, large = (32, 64) if quick else (64, 256)
    solvers = [vortex(n, Communicator()) for n in (small, large)]
    rounds = [(seconds_per_step(solvers[0], 16), seconds_per_step(solvers[1])) for _ in range(3)]
    few, many = 1e9 * np.array(medians(rounds)) / [small**3, large**3]
    print(f"ns for each element and step: {few:.0f} at {small}³, {many:.0f} at {large}³: ", end="")
    print(f"{many / few:.2f} times (goal: at most 1.2)", flush=True)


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
    print(f"  Two ranks are {ratio(one, two)} times as fast (goal: 1.85)")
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


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (mesh, memory, long_axes, speed_up, counts, one_of_many, model)
}


def run(quick: bool, parts: list[str] | None = None) -> None:
    for name in parts or PARTS:
        PARTS[name](quick)


if __name__ == "__main__":
    run(**vars(command_line(__doc__, PARTS).parse_args()))
