"""The run folder under MPI."""

import shutil

import numpy as np
import pytest

from parales import Run
from parales.storage.folder import RunFolder
from tests.output.helpers import (
    DAMAGE,
    SHORT,
    assert_identical,
    final_velocity,
    run,
    vortex,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ranks")


@pytest.fixture(scope="module")
def on_two_ranks(mpi, folder, unbroken):
    """One launch does the work of several tests. Gives what it printed."""
    for number, spoil in enumerate(DAMAGE.values()):
        spoil(RunFolder(shutil.copytree(unbroken, folder / f"spoilt-{number}")).checkpoints()[-1])
    script = """
        import signal
        from parales import InputError
        from parales.parallel.startup import world
        from tests.output.helpers import *

        def signal_the_last_rank(flow):
            if flow.step == 3 and not flow.is_root:
                signal.raise_signal(signal.SIGTERM)

        for scheme, step in [("rk4", "auto"), ("generalized-alpha", 0.05)]:
            case = vortex(SHORT | {"time.scheme": scheme, "time.step": step, "time.cfl": 0.1})
            run(case, f"whole-{scheme}")
            stopped = run(case, f"broken-{scheme}", callback=signal_the_last_rank).summary
            assert (stopped["stop_reason"], stopped["checkpoint_step"]) == ("SIGTERM", 3)
            run(case, f"broken-{scheme}")
        run(vortex(SHORT), "handed-on", stop_at=4)
        for number in range(len(DAMAGE)):
            try:
                run(vortex(), f"spoilt-{number}")
            except InputError as error:
                print(error)
    """
    done = mpi(2, script, cwd=folder)
    return done.stdout + done.stderr


@pytest.mark.parametrize("scheme", ["rk4", "generalized-alpha"])
def test_a_signal_to_one_rank_stops_all_and_loses_not_a_bit(on_two_ranks, folder, scheme):
    assert_identical(folder / f"broken-{scheme}", folder / f"whole-{scheme}")


def test_no_damage_hangs_a_rank(on_two_ranks):
    for fault in DAMAGE:  # a warning comes once; both ranks raise an error
        assert on_two_ranks.count(fault) == (2 if "newer" in fault else 1)


def test_any_number_of_ranks_resumes(on_two_ranks, mpi, folder):
    script = """
        from tests.output.helpers import *
        run(vortex(SHORT), "handed-on", stop_at=8)
    """
    mpi(3, script, cwd=folder)
    assert Run(folder / "handed-on").summary["ranks"] == 3
    handed, whole = (run(vortex(SHORT), folder / name) for name in ("handed-on", "alone"))
    assert np.abs(final_velocity(handed.path) - final_velocity(whole.path)).max() < 1e-11
    for table in ("history", "probes", "statistics"):
        ours, theirs = getattr(handed, table), getattr(whole, table)
        assert ours.keys() == theirs.keys()
        for name in ours:
            np.testing.assert_allclose(ours[name], theirs[name], 0, 1e-11, err_msg=name)


def test_every_process_grid_and_transport_writes_the_same_file(mpi, tmp_path):
    script = """
        import os, resource
        from pathlib import Path
        import numpy as np
        from parales import ParalesError
        from parales.storage.hdf5 import blocks
        from parales.storage.state_file import StateFile, write_state
        from parales.statistics.moments import Moments, averager_of
        from parales.parallel.communicator import Communicator
        from parales.parallel.startup import world
        from parales.space import space_of
        from tests.output.helpers import vortex
        from tests.output.test_state_file import noise

        blocks.PIECE_BYTES = 600  # several pieces, and some ranks with none
        mesh = {"mesh.elements": [5, 4, 3], "mesh.degree": 2}
        case = vortex(mesh | {"boundary.x": "periodic", "boundary.z": "periodic"})
        comm, alone = world(), noise(space_of(case, Communicator()))
        if comm.is_root:
            write_state("alone.h5", alone, case)
        for grid in [(4, 1, 1), (2, 2, 1), (1, 4, 1)]:
            space = space_of(case, comm, grid)
            state = noise(space)
            for way in ("streamed", "collective", "direct"):
                os.environ["PARALES_IO"] = way
                write_state(f"{grid}{way}.h5", state, case)
            for name, field in StateFile("alone.h5", comm).read(space).fields.items():
                assert np.array_equal(field.coefficients, state.fields[name].coefficients)
            for averaged in ["xz", "xy", "yz", "z"]:
                ours, whole = (
                    Moments(averager_of(case, s.fields["u"].space, averaged), {}, spectra=True)
                    for s in (state, alone)
                )
                count, ours, whole = ours.grid.count, ours.sample(state), whole.sample(alone)
                cuts = [
                    slice(None) if axis in averaged else slice(own.start * count, own.stop * count)
                    for axis, own in zip("xyz", space.decomposition.elements)
                ]
                np.testing.assert_allclose(ours, whole[tuple(cuts)], 0, 1e-12)

        os.environ["PARALES_IO"] = "collective"
        for awkward in ("run-09:30.h5", "long" * 58 + ".h5"):  # for ROMIO, and for Open MPI
            write_state(awkward, state, case)

        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))
        for way in ("streamed", "collective", "direct"):
            os.environ["PARALES_IO"] = way
            try:
                write_state("alone.h5", state, case)
            except ParalesError as error:
                print(error)
    """
    assert mpi(4, script, cwd=tmp_path).stdout.count("Make room on the disk") == 12
    files = [path.read_bytes() for path in tmp_path.iterdir()]
    assert len(files) == 12 and len(set(files)) == 1
