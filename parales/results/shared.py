"""The entries of the summary that both routes give."""

from parales.case import Case
from parales.case.boundary import ends_of
from parales.results.walls import nusselt
from parales.stepping.solver import Solver


def shared_results(case: Case, solver: Solver) -> dict[str, float]:
    """Collective."""
    return nusselt(case, solver.diagnostics()) | _errors(case, solver)


def _errors(case: Case, solver: Solver) -> dict[str, float]:
    if (exact := case.exact) is None:
        return {}
    from parales.space.geometry import Geometry
    from parales.space.norms import pressure_error, velocity_errors

    geometry = Geometry(solver.space.axes, case.mesh.map)
    norms = velocity_errors(solver.velocity, exact.velocity, solver.time, geometry)
    errors = dict(zip(("error_l2", "error_h1"), norms, strict=True))
    if exact.pressure is not None:
        floating = not ends_of(case, "outflow")
        errors["error_pressure"] = pressure_error(
            solver.pressure(), exact.pressure, solver.time, geometry, up_to_level=floating
        )
    return errors
