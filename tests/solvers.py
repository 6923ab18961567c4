"""A solver of either route, without a run folder."""

from benchmarks import harness
from parales.parallel.communicator import Communicator


def started(case, changes=None, comm=None, grid=None, **options):
    """On this process alone unless `comm` is given, even under MPI."""
    return harness.started(case, changes, comm or Communicator(), grid, **options)
