import pytest


@pytest.mark.parametrize("ranks", [1, 4])
def test_a_field_is_integrated_exactly_against_another_mesh(mpi, ranks):
    script = """
        import numpy as np
        from mpi4py import MPI
        from parales.parallel.communicator import Communicator
        from parales.space import Quadrature, Space
        from parales.space.transfer import loads_from
        from parales.splines import Axis
        from tests.space.helpers import add_load

        comm = Communicator(MPI.COMM_WORLD)
        def space(counts, degree, power, grid):
            lines = (np.linspace(0, 1, count + 1) ** power for count in counts)
            return Space([Axis(line, degree, degree - 1, False) for line in lines], comm, grid)

        source = space([5, 4, 3], 1, 1.5, (comm.size, 1, 1)).scalar()
        x, y, z = np.ix_(*(np.append(s.breakpoints, 0) for s in source.space.segments))
        source.coefficients[...] = 1 + x * y * z  # linear splines interpolate their coefficients
        target = space([4, 7, 2], 2, 1, (2, 2, 1) if comm.size == 4 else None)
        found, wanted = target.velocity()[1], target.velocity()[1]
        loads_from(source, found)
        rule = Quadrature(target, 4)
        x, y, z = np.ix_(*rule.points)
        add_load(rule, 1 + x * y * z, wanted)
        error = comm.max(float(np.abs(found.coefficients - wanted.coefficients).max()))

        def periodic(ends, counts, comm, grid=None):
            lines = (np.linspace(*span, count + 1) for span, count in zip(ends, counts))
            return Space([Axis(line, 2, 1, True) for line in lines], comm, grid)

        # Tiled along x and y, a source that is shared out gives what one held whole does.
        tiled = periodic([(-0.3, 2.7), (0, 2), (0, 1)], [7, 5, 3], comm, target.decomposition.grid)
        loads = tiled.scalar(), tiled.scalar()
        for load, holders in zip(loads, (comm, Communicator())):
            source = periodic([(0, 1)] * 3, [5, 4, 3], holders, (holders.size, 1, 1)).scalar()
            source.owned[...] = np.random.default_rng(0).random((5, 4, 3))[source.owned_slices]
            source.update_halo()
            loads_from(source, load)
        error = max(error, comm.max(np.abs(loads[0].coefficients - loads[1].coefficients).max()))
        assert abs(comm.sum(float(loads[0].coefficients.sum())) - 6 * source.mean()) < 1e-13
        if comm.is_root:
            print(error)
    """
    assert float(mpi(ranks, script).stdout) < 1e-15
