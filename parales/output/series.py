"""The files that grow as the run goes: history.csv, probes.csv, planes and profiles."""

from collections.abc import Mapping, Sequence
from time import monotonic

from parales.case import Case
from parales.output.messages import Messages
from parales.output.streams import Streams
from parales.stepping.solver import Solver
from parales.storage.agreement import Failures
from parales.storage.csv_log import CsvLog
from parales.storage.folder import RunFolder, Superseded
from parales.storage.record_log import RecordLog

_FLUSH_SECONDS, _FLUSH_BYTES = 1.0, 2**22


class TimeSeries:
    """The root keeps the files. If it cannot write one, `failures` holds the error."""

    def __init__(
        self, folder: RunFolder, case: Case, solver: Solver, columns: Sequence[str]
    ) -> None:
        self._solver, self._is_root = solver, solver.space.comm.is_root
        self.failures = Failures(solver.space.comm)
        self.streams = Streams(folder, case, solver)
        self._history = CsvLog(folder.history, columns)
        self._tables, self._probes = [self._history], None
        if case.output.probes:
            from parales.output.probes import Probes

            self._probes = Probes(case, solver.space)
            self._tables.append(CsvLog(folder.probes, self._probes.columns))
        elif self._is_root and folder.probes.exists():  # from before the probes were taken out
            self._tables.append(CsvLog(folder.probes, ["time"]))
        self._flushed = monotonic()

    def begin(self) -> None:
        """On the root: the headers."""
        if self._probes is None:
            self._tables = [self._history]
        for table in self._tables:
            table.begin()
        self.streams.begin()

    def rewind(
        self,
        step: int,
        time: float,
        counts: Mapping[str, int],
        superseded: Superseded,
        messages: Messages,
    ) -> None:
        """On the root: move all after a checkpoint aside. `counts` is its `Streams.progress`."""
        last, *_ = [table.rewind(time, superseded) for table in self._tables]
        if time >= 0 and last != time:
            gap = "all rows" if last is None else f"the rows from t = {last:g}"
            messages.warn(f"{self._history.path} has lost {gap} up to t = {time:g}.")
        self.streams.rewind(step, counts, superseded, messages)

    def append(self, row: Mapping[str, float]) -> None:
        """Collective."""
        solver, probed = self._solver, []
        if self._probes is not None:
            probed = self._probes.rows(row["time"], solver.velocity, solver.pressure())
        self.streams.append()
        if self._is_root:
            self._history.append(row)
            for entry in probed:
                self._tables[1].append(entry)
            waiting = sum(log.waiting_bytes for log in self.streams.logs)
            if waiting > _FLUSH_BYTES or monotonic() - self._flushed > _FLUSH_SECONDS:
                self.flush()

    def flush(self, *, sync: bool = False) -> None:
        """Not collective. After one failure nothing more is added, so that no gap can open."""
        self._flushed = monotonic()
        logs: list[CsvLog | RecordLog] = [*self._tables, *self.streams.logs]
        for log in logs:
            if self._is_root and not self.failures.first:
                with self.failures.held(log.path):
                    log.flush(sync=sync)
