"""Bodies on several ranks and across a restart."""

SCRIPT = """
    import shutil

    import numpy as np
    import parales
    from mpi4py import MPI

    ball = "hypot(x - 0.1, hypot(y - 1.1, z - 1)) - 0.55"
    tunnel = {
        "mesh": {"box": [[0, 3], [0, 2], [0, 2]], "elements": [11, 14, 9]},
        "fluid": {"viscosity": 0.01, "bulk_velocity": 1},
        "boundary": {"x": "periodic", "y": "wall", "z": "periodic"},
        "scalars": {"c": {"diffusivity": 0.01, "buoyancy": [0, 1, 0]}},
        "bodies": {
            "ball": {"shape": ball, "velocity": ["1.1 - y", "x - 0.1", 0], "scalars": {"c": 1}},
            "rib": {"shape": "max(abs(x - 1.5) - 0.4, y - 0.5)"},
        },
        "time": {"end": 0.2},
        "output": {"snapshots": [0.1]},
    }
    along_x = {"mesh.elements": [23, 9, 8], "fluid.bulk_velocity": None, "fluid.force": [1, 0, 0]}
    points = np.random.default_rng(0).uniform(0, 1, (20, 3)) * [3, 2, 2]

    def result(case, out, comm):
        run = parales.Simulation(case, out, comm=comm).run()
        forces = [run.history[name][-1] for name in run.history if name.endswith(("ball", "rib"))]
        assert len(forces) == 13
        return np.concatenate([*run.snapshot().at(points).values(), forces])

    wire = "hypot(x - 1.5, z - 1) - 0.02"
    fin = {"bodies.rib.shape": f"min(max(abs(x - 1.5) - 0.4, y - 0.5), {wire})"}
    finned = parales.Case.load(tunnel, fin | {"time.end": 0, "output": None})

    def thin_parts(out, comm):
        texts = parales.Simulation(finned, out, comm=comm).run().summary["warnings"]
        return [text for text in texts if "Part of the body rib" in text]

    together = thin_parts("finned", MPI.COMM_WORLD)
    assert together and together == thin_parts(f"finned-{MPI.COMM_WORLD.rank}", MPI.COMM_SELF)

    world, case = MPI.COMM_WORLD, parales.Case.load(tunnel)
    other = case.replace(along_x)
    whole, split_along_x = result(case, "whole", world), result(other, "along-x", world)
    result(case.replace({"time.end": 0.1}), "parts", world)
    if world.rank == 0:
        shutil.copytree("parts", "moved")
    world.barrier()
    assert np.array_equal(result(case, "parts", world), whole)
    alone = [(case, "moved", whole), (case, "alone", whole), (other, "alone-x", split_along_x)]
    case, out, expected = alone[world.rank]
    assert np.abs(result(case, out, MPI.COMM_SELF) - expected).max() < 1e-10
"""


def test_three_ranks_agree_with_one_and_resume_exactly(mpi, tmp_path):
    mpi(3, SCRIPT, cwd=tmp_path)
    assert len(list(tmp_path.glob("alone*"))) == 2
