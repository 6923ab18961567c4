"""What walls, a scalar and single terms of the equation add to the cost of a step.

    python -m benchmarks.flows [--quick] [walls] [terms]

The cases take turns in one process, a step with its diagnostics at a time.
"""

from functools import partial
from statistics import median

from benchmarks.harness import command_line, ratio, seconds, started
from parales.stepping.stepper import Stepper

_START = 12  # steps, which record routines and are checked more closely

DYE = {"scalars.dye": {"diffusivity": 1e-3, "initial": "cos(x)*cos(2*y)*cos(z)"}}
PLAIN_CHANNEL = {"method": None, "time.implicit": True}
CASES = (("taylor-green", {}), ("channel", PLAIN_CHANNEL), ("taylor-green", DYE))

NO_MODEL = {"method.subgrid": "none"}
RK4 = {"time.scheme": "rk4"}
FIXED_FORCE = {"fluid.bulk_velocity": None, "fluid.force": [0.004, 0, 0], "method.frame": None}
DRAG = "- 0.001*sqrt(u**2 + v**2 + w**2)"
#: What is added, its goal, the built-in case, its settings without the term, and the term's own.
TERMS = (
    ("rotation", 1.10, "channel", {}, {"fluid.rotation": [0, 0, 0.05]}),
    ("the jump viscosity", 1.15, "channel", NO_MODEL, {"method.subgrid": "jump"}),
    ("the same, in every stage", None, "channel", NO_MODEL | RK4, {"method.subgrid": "jump"}),
    ("Vreman's model", None, "channel", NO_MODEL, {"method.subgrid": "vreman"}),
    (
        "the wall model",
        1.05,
        "channel-high-re",
        {"boundary.y": "slip"},
        {"boundary.y": {"kind": "wall", "model": "log-law"}},
    ),
    (
        "a force of t, linear in u",
        1.2,
        "channel",
        FIXED_FORCE,
        {"fluid.force": ["0.004*(1 + sin(t)) - 0.001*u", 0, 0]},
    ),
    (
        "a force of t and u |u|",
        1.2,
        "channel",
        FIXED_FORCE,
        {"fluid.force": ["0.004*(1 + sin(t)) - 0.001*u*abs(u)", 0, 0]},
    ),
    (
        "the same on all components",
        1.2,
        "channel",
        FIXED_FORCE,
        {"fluid.force": [f"0.004*(1 + sin(t)) {DRAG}*u", f"{DRAG}*v", f"{DRAG}*w"]},
    ),
)


def timings(solvers: list, rounds: int) -> list[tuple[float, ...]]:
    """Of each solver's steps, with their control. Those of the start are left out."""
    steppers = [Stepper(each.equation.case, each, lambda *_: None, float) for each in solvers]
    steps = [
        [seconds(partial(stepper.step, 1e9)) for stepper in steppers]
        for _ in range(_START + rounds)
    ]
    return list(zip(*steps[_START:], strict=True))


def walls(quick: bool) -> None:
    print("An RK4 step, against one of the Taylor-Green vortex (goals: 1.5 and 1.4 times)")
    print("mesh  k  Taylor-Green  channel (quartiles)   with a scalar (quartiles)")
    for elements, degree in [(32, 1), (32, 2)] if quick else [(64, 1), (32, 2), (48, 2), (32, 3)]:
        settings = {"mesh.elements": elements, "mesh.degree": degree, "time.scheme": "rk4"}
        solvers = [started(name, settings | changes) for name, changes in CASES]
        plain, channel, dyed = timings(solvers, 6 if quick else 30)
        print(
            f"{elements:3}³ {degree:2} {1e3 * median(plain):10.1f} ms  {ratio(channel, plain)}   "
            f"{ratio(dyed, plain)}",
            flush=True,
        )


def terms(quick: bool) -> None:
    print("A step in single precision with a term, against one without")
    print(f"{'term':27} {'case':17} {'without':>8}  ratio (quartiles)    goal")
    for label, goal, name, settings, term in TERMS:
        base = {"solver.precision": "single"} | settings | ({"mesh.elements": 24} if quick else {})
        solvers = [started(name, base), started(name, base | term)]
        without, including = timings(solvers, 6 if quick else 40)
        print(
            f"{label:27} {name:17} {1e3 * median(without):5.1f} ms  {ratio(including, without)}  "
            f"{goal or ''}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {"walls": walls, "terms": terms}
    options = command_line(__doc__, parts).parse_args()
    for part in options.parts or parts:
        parts[part](options.quick)
