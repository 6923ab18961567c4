"""The cost of a 128³ checkpoint, against a raw write and sync of as many bytes.

    python -m benchmarks.checkpoint [--quick] [--folder DIR]

The two alternate in one process, and the table gives medians. `--folder` chooses the file system.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import command_line, medians, on_ranks, seconds
from parales.case import Case
from parales.forms import Domain
from parales.kronecker import PaddedLayout
from parales.parallel.launcher import usable_ranks
from parales.parallel.startup import world
from parales.space import space_of
from parales.stepping.solver import VELOCITY_NAMES, State
from parales.storage.state_file import StateFile, write_state


def run(quick: bool, folder: Path | None = None) -> None:
    print("A checkpoint of 128³ elements at k = 1")
    print("ranks  transport    MB     write       raw  ratio      read", flush=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for ranks in range(1, min(2, usable_ranks()) + 1):
            print(*on_ranks(ranks, job, scratch, 3 if quick else 9), sep="\n", flush=True)


def job(scratch: str, repeats: int) -> list[str]:
    """The rows of the table."""
    comm, case = world(), Case.load("taylor-green", {"mesh.elements": 128})
    space = space_of(case, comm)
    layout = PaddedLayout(space)
    stack = layout.stack(3)  # padded, as a solver holds it
    stack[...] = np.random.default_rng(comm.rank).random(stack.shape)
    velocity = Domain(case, space).fields(layout.blocks(stack))
    state = State(1.0, 1, dict(zip(VELOCITY_NAMES, velocity, strict=True)))
    checkpoint, raw = Path(scratch, "checkpoint.h5"), Path(scratch, "raw")
    write_state(checkpoint, state, case, "checkpoint")
    payload = checkpoint.read_bytes()

    def write_raw() -> None:
        if comm.is_root:
            with raw.open("wb") as file:
                file.write(payload)
                file.flush()
                os.fsync(file.fileno())

    def one_round() -> tuple[float, float, float]:
        if comm.is_root:
            checkpoint.unlink()
            raw.unlink(missing_ok=True)
        return (
            seconds(lambda: write_state(checkpoint, state, case, "checkpoint")),
            seconds(write_raw),
            seconds(lambda: StateFile(checkpoint, comm).read(space)),
        )

    rows = []
    for transport in ("streamed", "collective")[: comm.size]:
        os.environ["PARALES_IO"] = transport
        ours, plain, read = medians(one_round() for _ in range(repeats))
        rows.append(
            f"{comm.size:5} {transport:>10} {len(payload) / 1e6:5.0f} {1e3 * ours:6.0f} ms "
            f"{1e3 * plain:6.0f} ms {ours / plain:6.2f} {1e3 * read:6.0f} ms"
        )
    return rows


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--folder", type=Path, help="write here; by default in a temporary folder")
    run(**vars(parser.parse_args()))
