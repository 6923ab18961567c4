"""Each kernel of one stage, on one core, beside that core's limits.

    python -m benchmarks.kernels [--quick]

The stage, DGEMM and a stream through memory take turns, and the tables give their medians.
"""

from collections import Counter
from statistics import median

from benchmarks import work
from benchmarks.harness import command_line, started
from benchmarks.machine import Machine
from parales.matrix_free.solver import MatrixFreeSolver
from parales.splines import points_per_element

KERNELS = ("nonlinear", "viscous", "mass", "update", "poisson", "gradient")


def profile_stage(solver: MatrixFreeSolver) -> Counter[str]:
    """Seconds in each kernel, for the third stage of a step of length zero."""
    flow, seconds = solver.system, Counter[str]()
    mix = {"state": {"base": 1, "tendency": 0}, "sum": {"sum": 1, "state": 0}}
    for routine in (flow.stage.evaluation(), flow.stage.update(mix), flow.correction("state")):
        seconds.update(routine.profile())
    return seconds


def run(quick: bool) -> None:
    machine, rooflines = Machine(), []
    print("ns for each element and residual, with the reduced rule")
    print(f"k mesh precision {''.join(f'{name:>10}' for name in KERNELS)}     total DGEMM  GB/s")
    meshes = [(1, 64, "double"), (1, 64, "single"), (2, 48, "double"), (2, 48, "single")]
    meshes += [(3, 32, "double"), (4, 24, "double"), (5, 24, "double")]
    for degree, elements, precision in meshes:
        elements = 16 if quick else elements
        settings = {"mesh.degree": degree, "mesh.elements": elements, "solver.precision": precision}
        solver = started("taylor-green", settings | {"time.scheme": "rk4"})
        solver.advance(solver.stable_step())
        rounds = [
            (profile_stage(solver), machine.gflops(), machine.gigabytes_per_second())
            for _ in range(3 if quick else 9)
        ]
        profiles, gflops, bandwidth = zip(*rounds, strict=True)
        ns = {name: 1e9 * median(p[name] for p in profiles) / elements**3 for name in KERNELS}
        limits = median(gflops), median(bandwidth)
        times = "".join(f"{time:10.1f}" for time in (*ns.values(), sum(ns.values())))
        print(
            f"{degree} {elements:3}³ {precision:9} {times} {limits[0]:5.1f} {limits[1]:5.1f}",
            flush=True,
        )
        if precision == "double":
            counts = work.stage(solver.space.axes[0], points_per_element(degree, "reduced"))
            rooflines += [
                roofline(degree, name, ns[name], counts[name], *limits) for name in KERNELS
            ]

    print("\nThe roofline, in double precision (goal for the nonlinear kernel: 40 % of DGEMM)")
    print("k kernel       flops  flops/byte  GFlop/s  of DGEMM  of its roof")
    print(*rooflines, sep="\n")


def roofline(
    degree: int, name: str, ns: float, counted: work.Work, gflops: float, bandwidth: float
) -> str:
    intensity = counted.flops / (8 * counted.blocks) if counted.blocks else float("inf")
    rate, roof = counted.flops / ns, min(gflops, bandwidth * intensity)
    shares = f"{rate / gflops:9.0%} {rate / roof:12.0%}"
    return f"{degree} {name:10} {counted.flops:7.0f} {intensity:11.1f} {rate:8.1f} {shares}"


if __name__ == "__main__":
    run(command_line(__doc__).parse_args().quick)
