"""The cost of a 128³ checkpoint, against a raw write and sync of as many bytes.

    python -m benchmarks.checkpoint [--quick] [--folder DIR]

The two alternate in one process, and the table gives medians. `--folder` chooses the file system.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

from parales.case import Case
from parales.errors import InputError
from parales.kronecker import Frame
from parales.matrix_free.loads import fields_of
from parales.matrix_free.unknowns import unknowns_of
from parales.output.state_file import StateFile, write_state
from parales.parallel.launcher import find_launcher
from parales.parallel.startup import world
from parales.space import space_of
from parales.stepping.solver import VELOCITY_NAMES, State


def run(quick: bool, folder: Path | None = None) -> None:
    print("A checkpoint of 128³ elements at k = 1")
    print("ranks  transport    MB     write       raw  ratio      read", flush=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        command = [sys.executable, "-P", __file__, f"--measure={scratch}", *["--quick"] * quick]
        subprocess.run(command, check=True)
        try:
            launcher = find_launcher()
        except InputError:
            return
        variables = launcher.environment(2, os.environ)
        subprocess.run([*launcher.command(2), *command], env=variables, check=True)


def _measure(folder: Path, repeats: int) -> None:
    comm, case = world(), Case.load("taylor-green", {"mesh.elements": 128})
    space = space_of(case, comm)
    frame = Frame(space)
    stack = frame.stack(3)  # padded, as a solver holds it
    stack[...] = np.random.default_rng(comm.rank).random(stack.shape)
    velocity = fields_of(frame, unknowns_of(case, space), stack)
    state = State(1.0, 1, dict(zip(VELOCITY_NAMES, velocity, strict=True)))
    checkpoint, raw = folder / "checkpoint.h5", folder / "raw"
    write_state(checkpoint, state, case, "checkpoint")
    payload = checkpoint.read_bytes()

    def write_raw() -> None:
        if comm.is_root:
            with raw.open("wb") as file:
                file.write(payload)
                file.flush()
                os.fsync(file.fileno())

    def seconds(action) -> float:
        comm.barrier()
        start = perf_counter()
        action()
        return comm.max(perf_counter() - start)

    def one_round() -> tuple[float, float, float]:
        if comm.is_root:
            checkpoint.unlink()
            raw.unlink(missing_ok=True)
        return (
            seconds(lambda: write_state(checkpoint, state, case, "checkpoint")),
            seconds(write_raw),
            seconds(lambda: StateFile(checkpoint, comm).read(space)),
        )

    for transport in ("streamed", "collective")[: comm.size]:
        os.environ["PARALES_IO"] = transport
        ours, plain, read = map(median, zip(*(one_round() for _ in range(repeats)), strict=True))
        if comm.is_root:
            print(
                f"{comm.size:5} {transport:>10} {len(payload) / 1e6:5.0f} {1e3 * ours:6.0f} ms "
                f"{1e3 * plain:6.0f} ms {ours / plain:6.2f} {1e3 * read:6.0f} ms"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--folder", type=Path, help="write here; by default in a temporary folder")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        _measure(options.measure, 3 if options.quick else 9)
    else:
        run(options.quick, options.folder)
