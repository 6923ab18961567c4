"""Every benchmark in turn. Run it on an idle machine.

python -m benchmarks [PART]... [--quick] [--xcompact3d PATH] [--xcompact3d-single PATH]
                     [--cans PATH] [--reference FILE] [--plot PNG]
"""

import subprocess
import sys
from importlib.util import find_spec

from benchmarks import accuracy, races
from benchmarks.harness import command_line
from benchmarks.track import PATHS, add_paths, flag

PARTS = (
    "races",
    "accuracy",
    "kernels",
    "scaling",
    "overhead",
    "flows",
    "bodies",
    "checkpoint",
    "statistics",
    "post",
    "assembled",
)
PATHS_OF = {"races": races.PATHS, "accuracy": accuracy.PATHS}


def main() -> int:
    parser = command_line(__doc__, PARTS)
    add_paths(parser, PATHS)
    options = parser.parse_args()
    failed = False
    for part in options.parts or PARTS:
        print(f"\n== {part}", flush=True)
        if part == "assembled" and not find_spec("petsc4py"):
            print("Left out: there is no PETSc.")
            continue
        # Each in a process of its own, since one that has started MPI cannot launch ranks.
        command = [sys.executable, "-m", f"benchmarks.{part}", *["--quick"] * options.quick]
        given = {name: getattr(options, name) for name in PATHS_OF.get(part, ())}
        command += [f"{flag(name)}={path}" for name, path in given.items() if path]
        failed |= subprocess.call(command) != 0
    return int(failed)


sys.exit(main())
