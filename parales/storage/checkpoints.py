"""Writing checkpoints on schedule, and keeping the last few."""

import json
from collections.abc import Mapping
from math import prod
from time import monotonic
from typing import Any

from parales.case import Case
from parales.space import Space
from parales.stepping.schedule import Schedule
from parales.stepping.solver import State
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder, set_aside, step_of
from parales.storage.hdf5 import Block
from parales.storage.state_file import StateFile, write_state

# Seconds for a file, and bytes a second: the guess until a checkpoint has been timed.
_LATENCY, _SLOW_DISK = 0.2, 1e8


class Checkpoints:
    def __init__(self, folder: RunFolder, case: Case, space: Space, saved: int | None) -> None:
        self._folder, self._case, self._comm = folder, case, space.comm
        self._by_step = Schedule(every=case.output.checkpoint_steps)
        self._last_written = monotonic()
        #: The step of the newest checkpoint, if there is one.
        self.saved = saved
        #: How long the next one may take.
        self.seconds = _LATENCY + 3 * 8 * prod(space.elements) / _SLOW_DISK

    def due(self, step: int) -> bool:
        """On this rank, by the step or by its clock."""
        overdue = monotonic() - self._last_written > 60 * self._case.output.checkpoint_minutes
        return step > 0 and (overdue or self._by_step.due(step, 0.0))

    def write(
        self,
        state: State,
        progress: Mapping[str, Any],
        extras: Mapping[str, Block],
        suspect_since: int | None,
    ) -> None:
        """`progress` is what the outputs need to carry on. Collective."""
        began, path = monotonic(), self._folder.checkpoint(state.step, state.time)
        write_state(
            path, state, self._case, "checkpoint", {"progress": json.dumps(progress), **extras}
        )
        self.saved = state.step
        on_root(self._comm, path.parent, lambda: self._prune(suspect_since))
        self._last_written = monotonic()
        self.seconds = self._last_written - began

    def withdraw(self, since: int) -> None:
        """On the root: keep a resumed run from starting in the middle of a blow-up."""
        for path in reversed(self._folder.checkpoints()):
            if step_of(path) >= since:
                set_aside(path, "diverged")
        self.saved = max(map(step_of, self._folder.checkpoints()), default=None)

    def _prune(self, suspect_since: int | None) -> None:
        """While a blow-up may be under way, the last checkpoint before it stays as well."""
        paths = self._folder.checkpoints()
        sound = [path for path in paths if suspect_since is None or step_of(path) < suspect_since]
        for path in paths[: -self._case.output.keep_checkpoints]:
            if path not in sound[-1:]:
                path.unlink()


def progress_of(file: StateFile) -> dict[str, Any]:
    """What `Checkpoints.write` was given as `progress`. Collective."""
    return dict(json.loads(file.reader.arrays(["progress"])["progress"].item()))
