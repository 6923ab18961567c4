"""Every benchmark in turn. Run it on an idle machine.

python -m benchmarks [PART]... [--quick] [--xcompact3d FOLDER] [--reference FILE] [--plot PNG]
"""

import subprocess
import sys
from importlib.util import find_spec

from benchmarks import accuracy
from benchmarks.harness import command_line

PARTS = (
    "kernels",
    "accuracy",
    "scaling",
    "flows",
    "bodies",
    "checkpoint",
    "statistics",
    "post",
    "assembled",
)


def main() -> int:
    parser = command_line(__doc__, PARTS)
    accuracy.add_options(parser)
    options = parser.parse_args()
    failed = False
    for part in options.parts or PARTS:
        print(f"\n== {part}", flush=True)
        if part == "assembled" and not find_spec("petsc4py"):
            print("Left out: there is no PETSc.")
            continue
        # Each in a process of its own, since one that has started MPI cannot launch ranks.
        command = [sys.executable, "-m", f"benchmarks.{part}", *["--quick"] * options.quick]
        if part == "accuracy":
            given = {name: getattr(options, name) for name in accuracy.OPTIONS}
            command += [f"--{name}={path}" for name, path in given.items() if path]
        failed |= subprocess.call(command) != 0
    return int(failed)


sys.exit(main())
