"""Run the validations, and compare each with its target.

    python -m validation [PART]... [--quick] [--out DIR]

It works under mpirun too. Interrupt it at will: the same command carries on, and reuses every
finished run. The exit status is 1 if a target is missed, and 75 after an interruption.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter

from benchmarks.harness import command_line, say
from validation.rows import Unfinished

#: Each has `check(folder, quick) -> list[Row]`, and sets NEEDS_PETSC if it cannot do without.
MODULES = (
    "stratified",
    "outflow",
    "kovasznay",
    "orr_sommerfeld",
    "convection_onset",
    "heated_cavity",
    "backward_step",
    "expected_steady",
    "routes",
    "cavity",
    "cavity_3d",
    "mapped",
    "taylor_couette",
    "cylinder",
    "immersed_laminar",
    "immersed_cylinder",
    "sphere",
    "isotropic_decay",
    "isotropic_forced",
    "channel",
    "pipe",
    "periodic_hill",
    "developing_channel",
    "channel_budget",
    "channel_550",
    "channel_high_re",
    "duct",
    "atmospheric_layer",
    "subgrid_models",
)


def validate(name: str, folder: Path, quick: bool) -> bool:
    module = import_module(f"validation.{name}")
    say(f"{name}: {module.__doc__.splitlines()[0]}")
    if getattr(module, "NEEDS_PETSC", False) and not find_spec("petsc4py"):
        say("  NOT RUN: it needs PETSc. See docs/install.md.")
        return False
    began = perf_counter()
    rows = module.check(folder / name, quick)
    for row in rows:
        say(row)
    say(f"  {perf_counter() - began:.1f} s")
    return all(row.passed for row in rows)


def main() -> int:
    parser = command_line(__doc__, MODULES)
    parser.add_argument("--out", type=Path, default=Path("runs/validation"), metavar="DIR")
    options = parser.parse_args()
    folder = options.out / "quick" if options.quick else options.out
    try:
        passed = [validate(name, folder, options.quick) for name in options.parts or MODULES]
    except Unfinished as stop:
        say(f"{stop} Repeat the command to carry on.")
        return 75
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
