"""Small real runs, and comparisons of their folders."""

import json
from pathlib import Path

import h5py
import numpy as np

from parales import Case, Simulation
from parales.storage.folder import RunFolder

VORTEX = {
    "mesh.elements": 6,
    "time.end": 1.0,
    "time.step": 0.05,
    "output.snapshots": [0.3, 0.62],
    "output.probes": [[1.0, 0.5, 0.3], [2.9, 3.0, 0.1]],
    "output.checkpoint_steps": 4,
}
AVERAGED = {"statistics": {"start": 0.1, "axes": ["x", "z"], "every": 1, "batches": 2}}
SHORT = AVERAGED | {"time.end": 0.6, "output.snapshots": [], "output.checkpoint_steps": 0}


def vortex(changes=None):
    return Case.load("taylor-green", VORTEX | (changes or {}))


class Crash(Exception):
    pass


def run(case, out, *, stop_at=None, crash_at=None, callback=None, **options):
    """A run that may stop, or fail with no checkpoint, after a given step."""

    def interfere(flow):
        if flow.step == stop_at:
            flow.stop()
        if flow.step == crash_at:
            raise Crash
        flow.memory["sum"] = flow.memory.get("sum", 0) + flow.row["energy"]
        if callback:
            callback(flow)
        return flow.memory["sum"]

    simulation = Simulation(case, out, **options)
    simulation.add_callback(interfere, column="energy_sum")
    return simulation.run()


def contents(folder):
    """The bytes of every file, by its path within the folder."""
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def results(folder):
    """All but the timers and the older checkpoints, of which a stop leaves different ones."""
    found = contents(folder)
    found = {k: v for k, v in found.items() if not k.startswith(("checkpoints", "previous"))}
    summary = json.loads(found.pop("summary.json"))
    del summary["timers"], summary["wall_seconds"], summary["versions"]
    return found | {"summary": summary, "state": RunFolder(folder).checkpoints()[-1].read_bytes()}


def assert_identical(folder, other):
    ours, theirs = results(folder), results(other)
    differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    assert not differing, differing


def final_velocity(folder):
    with h5py.File(RunFolder(folder).checkpoints()[-1]) as file:
        return np.concatenate([file["fields"][name][...].ravel() for name in "uvw"])


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


def flip_a_coefficient(path, dataset="fields/u"):
    with h5py.File(path) as file:
        offset = file[dataset].id.get_offset() + file[dataset].nbytes - 9
    flip(path, offset)


def _newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs.modify("format_version", 2)


def _foreign(path):
    with h5py.File(path, "w") as file:
        file["velocity"] = np.zeros(3)


#: Ways to spoil a file, by what the message must then say.
DAMAGE = {
    "is truncated": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "does not match its checksum": flip_a_coefficient,
    "is empty": lambda path: path.write_bytes(b""),
    "is not an HDF5 file": lambda path: path.write_text("step,time\n0,0\n"),
    "ParaLES did not write it": _foreign,
    "newer format version 2": _newer,
}
