"""summary.json."""

import json
import sys
from collections import Counter
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

import parales
from parales.case import Case
from parales.parallel.communicator import Communicator
from parales.stepping.solver import Solver
from parales.storage import atomic
from parales.timers import Timers


class Summary:
    """Wall time and timers count on from `earlier`, the summary of the run that is resumed."""

    def __init__(
        self, path: Path, case: Case, solver: Solver, timers: Timers, earlier: Mapping[str, Any]
    ) -> None:
        self._path, self._case, self._solver, self._timers = path, case, solver, timers
        self._began = monotonic() - sum(timers.seconds.values()) - earlier.get("wall_seconds", 0.0)
        self._earlier_timers = Counter(earlier.get("timers", {}))

    def write(self, status: str, entries: Mapping[str, Any]) -> None:
        """On the root."""
        solver, comm = self._solver, self._solver.space.comm
        summary = {
            "status": status,
            "case": self._case.name,
            "time": solver.time,
            "steps": solver.step,
            "ranks": comm.size,
            "backend": self._case.backend,
            **entries,
            "wall_seconds": monotonic() - self._began,
            "timers": self._earlier_timers + Counter(self._timers.seconds),
            "versions": _versions(comm) | {"built_in_case": self._case._source.edition or "none"},
        }
        atomic.replace_text(self._path, [json.dumps(_for_json(summary), indent=2), "\n"])


def read_summary(path: Path) -> dict[str, Any]:
    """Empty if the file is missing or a power cut has spoilt it."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _versions(comm: Communicator) -> dict[str, str]:
    """Of what this run has loaded."""
    found = {"parales": parales.__version__, "python": sys.version.split()[0]}
    for name in ("numpy", "h5py", "mpi4py", "petsc4py"):
        if name in sys.modules:
            found[name] = sys.modules[name].__version__
    if comm.mpi is not None:
        library = sys.modules["mpi4py.MPI"].Get_library_version()
        found["mpi"] = " ".join(library.strip("\0").splitlines()[0].partition(",")[0].split())
    return found


def _for_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _for_json(entry) for key, entry in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value  # JSON has no NaN
