"""What the PETSc route costs.

    python -m benchmarks.assembled [PART]... [--quick]

The parts cavity and vortex time whole runs on two ranks.
"""

import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from math import pi
from pathlib import Path
from time import perf_counter

from benchmarks.harness import command_line, medians, on_ranks, say, seconds, started

PETSC = {"solver.backend": "petsc", "time.scheme": "generalized-alpha"}
BENT = {
    2: ["xi + 0.1*sin(3*eta)*sin(xi)", "eta + 0.1*sin(3*xi)*sin(eta)"],
    3: ["xi + 0.1*sin(eta + zeta)", "eta + 0.1*sin(xi + zeta)", "zeta + 0.1*sin(xi + eta)"],
}
SQUARE = {"boundary.y_max": "wall", "initial.velocity": ["sin(3*y)", "cos(4*x)"], "time.end": 1}


def assembly_times(name: str, changes: dict, rounds: int) -> list[float]:
    """Of a product, a Jacobian in the box, and a Jacobian on a map that couples every axis."""
    box = started(name, PETSC | changes)
    curved = started(name, PETSC | changes | {"mesh.map": BENT[box.space.dimension]})
    matrix = box.problem.equations.matrix.mat
    vector, product = matrix.createVecs()
    jobs = [
        lambda: matrix.mult(vector, product),
        lambda: box.problem.equations.assemble(box.blocks, 1.0),
        lambda: curved.problem.equations.assemble(curved.blocks, 1.0),
    ]
    return medians([[seconds(job) for job in jobs] for _ in range(rounds + 1)][1:])


def assembly(quick: bool) -> None:
    say("Assembling the Jacobian (goals: at most 50 products; curved at most 3 times a box)")
    say(" mesh  k       box  products  curved/box")
    for dimension, elements, degree in [
        (2, 128, 1),
        (2, 128, 3),
        (3, 32, 1),
        (3, 16, 2),
        (3, 12, 3),
    ]:
        changes = {"mesh.elements": elements // (2 if quick else 1), "mesh.degree": degree}
        name, extra = ("cavity", SQUARE) if dimension == 2 else ("taylor-green", {})
        product, box, curved = assembly_times(name, changes | extra, 3)
        mesh = f"{changes['mesh.elements']}{'²³'[dimension - 2]}"
        say(f"{mesh:>5} {degree:2} {1e3 * box:6.0f} ms {box / product:9.1f} {curved / box:11.2f}")


def iterations(quick: bool) -> None:
    say("Krylov iterations per Newton iteration (goal: at most 1.5 times, along a row or a column)")
    vortices, cavities = ((8, 16), (16, 32)) if quick else ((8, 16, 32, 48), (16, 32, 64, 128))
    say(f"ranks  Taylor-Green on {vortices}; the steady cavity at Re = 1000 on {cavities}")
    for ranks in (1, 2) if quick else (1, 2, 4):
        counts = on_ranks(ranks, iterations_job, vortices, cavities)
        say(f"{ranks:5}  " + ";  ".join(" ".join(f"{n:4.1f}" for n in row) for row in counts))


def iterations_job(vortices: list[int], cavities: list[int]) -> list[list[float]]:
    def unsteady(elements: int) -> float:
        solver = started("taylor-green", PETSC | {"mesh.elements": elements})
        for step in range(1, 5):
            solver.advance(step * pi / elements / 4)
        return _per_newton(solver)

    def steady(elements: int) -> float:
        solver = started("cavity", {"mesh.elements": elements})
        solver.advance(0.0)
        return _per_newton(solver)

    return [[*map(unsteady, vortices)], [*map(steady, cavities)]]


def _per_newton(solver) -> float:
    return solver.counts["krylov_iterations"] / solver.counts["newton_iterations"]


def whole_run(name: str, changes: dict) -> tuple[float, float, dict]:
    """The seconds, gigabytes and summary of a process of its own, on two ranks."""
    settings = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "parales", "run", name, "--ranks", "2", "--out", out]
        began = perf_counter()
        process = subprocess.Popen([*command, *settings], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = perf_counter() - began
        if status:
            raise SystemExit(f"{name} failed")
        summary = json.loads(Path(out, "summary.json").read_text())
    return elapsed, 2 * usage.ru_maxrss * 1024 / 1e9, summary  # twice the larger rank's peak


def cavity(quick: bool) -> None:
    elements = 32 if quick else 128
    say(f"The steady cavity on {elements}², k = 3 (goal at 128²: both within 100 s)")
    for reynolds in (7500, 10000):
        changes = {"mesh.elements": elements, "mesh.degree": 3, "fluid.reynolds": reynolds}
        elapsed, memory, summary = whole_run("cavity", changes)
        count = summary["newton_iterations"]
        say(f"  Re = {reynolds}: {elapsed:.1f} s, {memory:.1f} GB, {count} Newton iterations")


def vortex(quick: bool) -> None:
    elements, end = (16, 2) if quick else (32, 10)
    say(f"The paper's run on {elements}³ to t = {end} (goals at 32³: at most 30 times, and 3 GB)")
    changes = PETSC | {"mesh.elements": elements, "time.step": pi / elements / 4, "time.end": end}
    free = whole_run("taylor-green", changes | {"solver.backend": "matrix-free"})[0]
    elapsed, memory, _ = whole_run("taylor-green", changes)
    say(f"  {elapsed:.1f} s, {memory:.1f} GB: {elapsed / free:.1f} times matrix-free, {free:.1f} s")


# Assembly comes last: a process that has started PETSc cannot launch ranks.
PARTS = {part.__name__: part for part in (cavity, vortex, iterations, assembly)}


def run(quick: bool, parts: list[str] | None = None) -> None:
    if not find_spec("petsc4py"):
        return say("The PETSc route: not run, as there is no PETSc. See docs/petsc.md.")
    for name, part in PARTS.items():
        if not parts or name in parts:
            part(quick)


if __name__ == "__main__":
    run(**vars(command_line(__doc__, PARTS).parse_args()))
