"""Every distributed analysis of a run, on however many ranks there are."""

import pickle
import sys
from unittest.mock import patch

import h5py
import pyvista
from numpy import pi

from parales import post
from parales.analysis import Run, cuts
from parales.post import _surfaces
from parales.post._output import ResultWriter


def measure(folder, out, level=1.0):
    run = Run(folder)
    snapshot = run.snapshot()
    surface = snapshot.q_surface(level)
    post.export(run, precision="double", out=out)
    output = ResultWriter.of(run, out, "q")
    with patch.object(_surfaces, "MOST_TRIANGLES", 1000):  # several ranks then write it in parts
        saved = _surfaces.save_surface(output, snapshot, level, 4, output.path(".vtp"))
    found = {
        "saved": (saved.triangles, saved.pieces),
        "spectrum": snapshot.spectrum()[1],
        "spectrum along y": snapshot.spectrum("y")[1],
        "filtered": snapshot.filtered_dissipation(0.4),
        "profile": snapshot.profile([0, 0, 0], [pi, 2, 1], 25, ["q"])["q"],
        "plane": cuts.plane(snapshot._sampler, "y", 1.0, 2, ["vorticity"]).columns["vorticity"],
    }
    if run.is_root:
        # A crack would show as more points, and as more pieces.
        found["surface"] = len(surface.points), len(surface.triangles), surface.pieces
        whole = pyvista.MultiBlock([pyvista.read(saved.path)]).combine()
        found["area"] = surface.area, saved.area, whole.area
        assert whole.n_cells == saved.triangles > 1000 and "vorticity" in whole.point_data
        if output.comm.size > 1:
            assert saved.path.suffix == ".vtm" and 0 < pyvista.read(saved.drawn).n_cells <= 1000
        with h5py.File(f"{out}/export_data/0000.h5") as file:
            found |= {name: dataset[...] for name, dataset in file["fields"].items()}
        with open(f"{out}/found", "wb") as file:
            pickle.dump(found, file)
    return found


if __name__ == "__main__":
    measure(*sys.argv[1:])
