"""What statistics, budgets and a plane at every step add to a run of the channel.

    python -m benchmarks.statistics [--quick]

Whole runs take turns in one process. Their times include setting up and writing every file.
"""

import tempfile
from functools import partial

from benchmarks.harness import command_line, ratio, say, seconds
from parales import Case, Simulation

PLAIN = {"statistics": None}
AVERAGED = {"statistics": {"start": 0}}
PLANE = {"normal": "x", "position": 1, "every": 1}
#: Each variant, and the one that it is compared with.
VARIANTS = {
    "no output": (PLAIN, None),
    "statistics": (AVERAGED, "no output"),
    "budgets (goal: 1.15)": ({"statistics": {"start": 0, "budgets": True}}, "statistics"),
    "a plane (goal: 1.10)": (PLAIN | {"output.planes.inlet": PLANE}, "no output"),
    "with its pressure": (PLAIN | {"output.planes.inlet": PLANE | {"pressure": True}}, "no output"),
}


def _run(changes: dict, end: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Simulation(Case.load("channel", changes | {"time.end": end}), folder).run()


def run(quick: bool) -> None:
    for changes, _ in VARIANTS.values():  # the first runs import what they need
        _run(changes, 0.01)
    rounds = [
        {name: seconds(partial(_run, changes, 40)) for name, (changes, _) in VARIANTS.items()}
        for _ in range(2 if quick else 5)
    ]
    plain = min(each["no output"] for each in rounds)
    say(f"The channel to t = 40, in {plain:.1f} s with no output")
    for name, (_, base) in VARIANTS.items():
        if base is not None:
            times = ([each[key] for each in rounds] for key in (name, base))
            say(f"{name:22} {ratio(*times)} times the run with {base}")


if __name__ == "__main__":
    run(command_line(__doc__).parse_args().quick)
