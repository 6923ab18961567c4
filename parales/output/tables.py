"""history.csv and probes.csv."""

from collections.abc import Mapping, Sequence
from time import monotonic

from parales.case import Case
from parales.output.messages import Messages
from parales.stepping.solver import Solver
from parales.storage.agreement import Failures
from parales.storage.csv_log import CsvLog
from parales.storage.folder import RunFolder, Superseded

_FLUSH_SECONDS = 1.0


class Tables:
    """The root keeps both files. If it cannot write one, `failures` holds the error."""

    def __init__(
        self, folder: RunFolder, case: Case, solver: Solver, columns: Sequence[str]
    ) -> None:
        self._solver, self._is_root = solver, solver.space.comm.is_root
        self.failures = Failures(solver.space.comm)
        self._history = CsvLog(folder.history, columns)
        self._logs, self._probes = [self._history], None
        if case.output.probes:
            from parales.output.probes import Probes

            self._probes = Probes(case, solver.space)
            self._logs.append(CsvLog(folder.probes, self._probes.columns))
        elif self._is_root and folder.probes.exists():  # from before the probes were taken out
            self._logs.append(CsvLog(folder.probes, ["time"]))
        self._flushed = monotonic()

    def begin(self) -> None:
        """On the root: the headers."""
        if self._probes is None:
            self._logs = [self._history]
        for log in self._logs:
            log.begin()

    def rewind(self, time: float, superseded: Superseded, messages: Messages) -> None:
        """On the root: move the rows after `time` aside."""
        last, *_ = [log.rewind(time, superseded) for log in self._logs]
        if time >= 0 and last != time:
            gap = "all rows" if last is None else f"the rows from t = {last:g}"
            messages.warn(f"{self._history.path} has lost {gap} up to t = {time:g}.")

    def append(self, row: Mapping[str, float]) -> None:
        """Collective."""
        solver, probed = self._solver, []
        if self._probes is not None:
            probed = self._probes.rows(row["time"], solver.velocity, solver.pressure())
        if self._is_root:
            self._history.append(row)
            for entry in probed:
                self._logs[1].append(entry)
            if monotonic() - self._flushed > _FLUSH_SECONDS:
                self.flush()

    def flush(self, *, sync: bool = False) -> None:
        """Not collective. After one failure nothing more is added, so that no gap can open."""
        self._flushed = monotonic()
        for log in self._logs:
            if self._is_root and not self.failures.first:
                with self.failures.held(log.path):
                    log.flush(sync=sync)
