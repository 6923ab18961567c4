"""Time and memory of the spectrum and the Q surface of a turbulent 128³ snapshot.

    python -m benchmarks.post [--quick] [--run FOLDER]

The snapshot is the Taylor-Green vortex at t = 9, computed on a coarser mesh and projected. Times
cover reading it and the analysis, but neither Python's start-up nor the drawing.
"""

import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from statistics import median

import parales
from benchmarks.harness import command_line, on_ranks, ratio, seconds
from benchmarks.machine import peak_bytes
from parales.parallel.startup import world

TASKS = {
    "spectrum": lambda snapshot: snapshot.spectrum(),
    "Q surface": lambda snapshot: snapshot.q_surface(),
}
_VTK = ("vtkmodules.vtkFiltersCore", "vtkmodules.util.numpy_support")


def run(quick: bool, folder: Path | None = None) -> None:
    repeats = 1 if quick else 7
    with tempfile.TemporaryDirectory() as scratch:
        folder = folder or _turbulent_run(Path(scratch), 64 if quick else 128)
        rounds = [{n: on_ranks(n, job, str(folder)) for n in (1, 2)} for _ in range(repeats)]
        print(f"Post-processing {parales.Run(folder).case.elements[0]}³ elements")
    print(
        f"{'':10} {'1 rank':>9} {'2 ranks':>9}   speed-up (quartiles)   peak MB a rank, on 1 and 2"
    )
    for task in TASKS:
        one, two = ([found[n][task][0] for found in rounds] for n in (1, 2))
        peaks = ", ".join(f"{max(found[n][task][1] for found in rounds):.0f}" for n in (1, 2))
        print(f"{task:10} {median(one):7.2f} s {median(two):7.2f} s   {ratio(one, two)}    {peaks}")


def _turbulent_run(scratch: Path, elements: int) -> Path:
    def solve(out: Path, *settings: str) -> None:
        options = [f"--set={setting}" for setting in (*settings, "output.snapshots=[]")]
        command = [sys.executable, "-m", "parales", "run", "taylor-green", "--out", str(out)]
        subprocess.run([*command, *options], check=True, stdout=subprocess.DEVNULL)

    coarse, fine = scratch / "coarse", scratch / "fine"
    solve(coarse, "mesh.elements=48", "method.delta=0.1", "time.end=9")
    solve(fine, f"mesh.elements={elements}", f"initial={{from_run='{coarse}'}}", "time.end=9")
    return fine


def job(folder: str) -> dict[str, tuple[float, float]]:
    """Each task's seconds, and the most megabytes that any rank has taken so far."""
    for library in ("parales.analysis.snapshot", "h5py", *_VTK):
        import_module(library)
    results, found = parales.Run(folder), {}
    for name, task in TASKS.items():
        elapsed = seconds(lambda task=task: task(results.snapshot()))
        found[name] = elapsed, world().max(peak_bytes() / 1e6)
    return found


if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("--run", type=Path, help="use the last snapshot of this run")
    options = parser.parse_args()
    run(options.quick, options.run)
