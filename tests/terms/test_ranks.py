"""The terms of a large-eddy simulation, on several ranks and across a restart."""

SCRIPT = """
    import numpy as np
    import parales
    from mpi4py import MPI

    wall = {"kind": "wall", "model": "log-law"}
    heat = {"diffusivity": 1e-4, "initial": "y > 0.4", "bounds": [0, 1], "buoyancy": [0, 0.1, 0]}
    layer = {
        "mesh": {"box": [[0, 3], [0, 1], [0, 2]], "elements": [7, 6, 5]},
        "fluid": {"viscosity": 1e-4, "rotation": [0, 0.2, 0]},
        "boundary": {"x": "periodic", "y": wall, "z": "periodic"},
        "initial": {
            "velocity": [2, 0, 1],
            "random": {"spectrum": "k", "rms": 0.5, "envelope": "1 + y"},
        },
        "scalars": {"c": heat | {"boundary": {"y_min": {"value": 1}}}},
        "method": {"preset": "les"},
        "time": {"end": 1},
        "output": {"snapshots": [0.5]},
    }
    developed = {"boundary.y": "slip", "scalars.c.boundary": {}, "initial.random.develop": 0.2}
    points = np.random.default_rng(0).uniform(0, 1, (20, 3)) * [3, 1, 2]

    def result(case, out, comm):
        found = parales.Simulation(case, out, comm=comm).run().snapshot().at(points)
        return np.array(list(found.values()))

    for number, changes in enumerate([{}, developed, {"method.subgrid": "smagorinsky"}]):
        case, world = parales.Case.load(layer, changes), MPI.COMM_WORLD
        whole = result(case, f"whole{number}", world)
        result(case.replace({"time.end": 0.5}), f"parts{number}", world)
        assert np.array_equal(result(case, f"parts{number}", world), whole)
        if world.rank == number:
            assert np.abs(result(case, f"alone{number}", MPI.COMM_SELF) - whole).max() < 1e-10
"""


def test_four_ranks_agree_with_one_and_resume_exactly(mpi, tmp_path):
    mpi(4, SCRIPT, cwd=tmp_path)
    assert len(list(tmp_path.glob("alone*"))) == 3
