"""A solver of either route, without a run folder."""

from parales import Case
from parales.parallel.communicator import Communicator
from parales.routes import create_solver
from parales.space import space_of
from parales.timers import Timers


def started(case, changes=None, comm=None, grid=None, **options):
    case = Case.load(case, changes)
    solver = create_solver(case, space_of(case, comm or Communicator(), grid), Timers(), **options)
    solver.start()
    return solver
