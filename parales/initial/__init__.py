"""The initial state: formulas, random fields, arrays and other runs."""

from collections.abc import Callable, Sequence

from parales.case import Case
from parales.space import Field
from parales.stepping.solver import Solver

#: From each rank's own integrals, which it may overwrite, to the divergence-free L² projection.
Projector = Callable[[Sequence[Field]], Sequence[Field]]
#: Makes a solver on the same space, with which a random field is developed.
NewSolver = Callable[[Case], Solver]
