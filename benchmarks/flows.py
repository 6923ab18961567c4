"""What walls and a scalar add to the cost of a step.

    python -m benchmarks.flows [--quick]

The cases take turns in one process, a step with its diagnostics at a time.
"""

from statistics import median

from benchmarks.harness import command_line, ratio, seconds_per_step, started

DYE = {"scalars.dye": {"diffusivity": 1e-3, "initial": "cos(x)*cos(2*y)*cos(z)"}}
CASES = (("taylor-green", {}), ("channel", {"time.implicit": True}), ("taylor-green", DYE))


def run(quick: bool) -> None:
    print("An RK4 step, against one of the Taylor-Green vortex (goals: 1.5 and 1.4 times)")
    print("mesh  k  Taylor-Green  channel (quartiles)   with a scalar (quartiles)")
    for elements, degree in [(32, 1), (32, 2)] if quick else [(64, 1), (32, 2), (48, 2), (32, 3)]:
        settings = {"mesh.elements": elements, "mesh.degree": degree, "time.scheme": "rk4"}
        solvers = [started(name, settings | changes) for name, changes in CASES]
        rounds = [[seconds_per_step(each) for each in solvers] for _ in range(8 if quick else 32)]
        plain, channel, dyed = zip(*rounds[2:], strict=True)  # the first steps record routines
        print(
            f"{elements:3}³ {degree:2} {1e3 * median(plain):10.1f} ms  {ratio(channel, plain)}   "
            f"{ratio(dyed, plain)}",
            flush=True,
        )


if __name__ == "__main__":
    run(command_line(__doc__).parse_args().quick)
