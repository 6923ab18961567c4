"""The entries of the summary that both routes give."""

from collections.abc import Mapping

from parales.case import Case
from parales.case.boundary import ends_of
from parales.stepping.solver import Solver


def shared_results(case: Case, solver: Solver) -> dict[str, float]:
    """Collective."""
    return _nusselt(case, solver.diagnostics()) | _errors(case, solver)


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


def _nusselt(case: Case, columns: Mapping[str, float]) -> dict[str, float]:
    """The flux over that of pure conduction, for the first scalar held between two walls."""
    if case.mesh.map:
        return {}
    for name, scalar in case.scalars.items():
        for axis, (low, high) in enumerate(case.box):
            ends = [scalar.face(axis, side) for side in (0, 1)]
            if any(end.kind != "value" or end.formula.variables for end in ends):
                continue
            conduction = scalar.diffusivity * float(ends[0].formula() - ends[1].formula())
            if conduction:
                enters = [columns[f"{name}_flux_{case.face(axis, side).name}"] for side in (0, 1)]
                return {"nusselt": (enters[0] - enters[1]) / 2 * (high - low) / conduction}
    return {}
