"""A project that is moved, with the files that its case names, still resumes."""

import pyvista

from parales import Case, Simulation
from tests.bodies.helpers import stream


def test_a_body_and_a_replayed_plane_in_another_place(tmp_path):
    def run(project, end):
        inflow = {"kind": "inflow", "from_run": project / "precursor"}
        changes = {"boundary.x_min": inflow, "time.end": end}
        case = Case.load(stream(2, 8, a={"file": project / "a.stl"}), changes)
        return Simulation(case, project / "run").run().history["time"]

    changes = {"output.planes.cut.normal": "x", "boundary": {"x": "periodic", "y": "slip"}}
    Simulation(Case.load(stream(2, 8), changes), tmp_path / "old/precursor").run()
    pyvista.Box([-0.4, 0.4] * 3).save(tmp_path / "old/a.stl")
    first = run(tmp_path / "old", 0.1)
    resumed = run((tmp_path / "old").rename(tmp_path / "new"), 0.2)
    assert [*resumed[: len(first)], resumed[-1]] == [*first, 0.2]
