"""Unsteady data for inflows: synthetic turbulence, and planes that another run recorded."""

from collections.abc import Sequence

from parales.case import Case
from parales.forms import End
from parales.forms.domain import Signal
from parales.splines import Axis


def signals_of(case: Case, axes: Sequence[Axis]) -> dict[End, Signal]:
    """For each inflow that has one."""
    signals: dict[End, Signal] = {}
    for face in case.boundary.values():
        if face.turbulence is not None:
            from parales.inlets.synthetic import SyntheticTurbulence

            signals[face.end] = SyntheticTurbulence(case, face, axes)
        elif face.from_run is not None:
            from parales.inlets.replay import Replay

            signals[face.end] = Replay(case, face, axes)
    return signals
