"""The static pressure of the present velocity: p = P - Π(|u|²/2)."""

from parales._kernels.vector import Mix
from parales.case.boundary import ends_of
from parales.kronecker import Factor, MassSolve, Routine
from parales.matrix_free.system import SemiDiscreteSystem
from parales.matrix_free.tables import ElementTables
from parales.space import Field
from parales.splines import points_per_element


class Pressure:
    def __init__(self, system: SemiDiscreteSystem) -> None:
        self._system, layout, space = system, system.layout, system.space
        self._load, pressure = layout.stack(1), layout.stack(1)
        self._field = space.scalar(layout.blocks(pressure)[0])
        self._field.shift = system.equation.domain.shift
        self._floating = not ends_of(system.case, "outflow")

        tables = ElementTables(
            layout, points_per_element(space.degree, "exact"), system.equation.domain.frame
        )
        mass = MassSolve(layout, [[Factor(axis.bases[0].sparse_mass) for axis in space.axes]])
        self._routine = routine = Routine(layout)
        for layer in range(len(tables.x)):
            routine.tape("nonlinear").kinetic(tables, layer, system.state, self._load)
        mass.begin(routine, self._load)
        mix = Mix(pressure, [(pressure, system.projection.potential)], layout, layout.planes)
        mix.weights[:] = -1
        mass.finish(routine, self._load, pressure, mix)

    def __call__(self, time: float) -> Field:
        self._system.rate(time)
        self._load[...] = 0
        self._routine()
        if self._floating:
            self._field.add_constant(-self._field.mean())
        return self._field
