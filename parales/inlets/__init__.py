"""Unsteady data for inflows: synthetic turbulence, and planes that another run recorded."""

from collections.abc import Sequence

from parales.case import Case
from parales.forms import End
from parales.forms.domain import InflowSignal
from parales.splines import Axis


def signals_of(case: Case, axes: Sequence[Axis]) -> dict[End, InflowSignal]:
    """For each inflow that has one."""
    signals: dict[End, InflowSignal] = {}
    for face in case.boundary.values():
        if face.turbulence is not None:
            from parales.inlets.synthetic import SyntheticTurbulence

            signals[face.end] = SyntheticTurbulence(case, face, axes)
        elif face.from_run is not None:
            from parales.inlets.replay import Replay

            signals[face.end] = Replay(case, face, axes)
    return signals
