"""A run folder, opened for reading."""

import json
from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from parales.analysis import catalogue
from parales.arrays import Array
from parales.case import Case
from parales.errors import InputError
from parales.parallel.startup import chosen
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder

if TYPE_CHECKING:
    from xarray import Dataset

    from parales.analysis.snapshot import Snapshot
    from parales.readers.columns import ColumnChoice


class Run:
    """The results in a run folder. Files are read when asked for, so the run may still be going.

    Under MPI, `snapshot` and `snapshots` are collective over `comm`, an mpi4py communicator that
    defaults to all ranks. Any rank may use the rest alone.
    """

    def __init__(self, path: str | PathLike[str], comm: Any = None) -> None:
        self.path = Path(path)
        self._comm = chosen(comm)
        #: True on one rank, which is the one to print or to write files.
        self.is_root = self._comm.is_root
        if not (self.path / "case.toml").is_file():
            fault = "has no case.toml" if self.path.exists() else "does not exist"
            raise InputError(
                f"{self.path} is not a run folder: it {fault}. "
                "Name the folder that `parales run` wrote, such as runs/taylor-green."
            )

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def _repr_html_(self) -> str:
        from parales.analysis.notebook import about_case, html_table

        summary, folder = self.summary, RunFolder(self.path)
        about = {name: summary.get(name) for name in ("status", "message", "time", "steps")}
        others = {"probes": self.case.output.probes, "profiles": folder.profiles.exists()}
        others["statistics"] = folder.statistics.exists()
        data = ["history", *(name for name, exists in others.items() if exists)]
        data += [f"planes/{name}" for name in folder.plane_names()]
        contents = {"snapshots at t": self.times, "data": data, "warnings": summary.get("warnings")}
        return html_table(f"Run {self.path}", about | about_case(self.case) | contents)

    @cached_property
    def case(self) -> Case:
        return Case.from_toml(self._text("case.toml"))

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        text = self._text("summary.json")
        try:
            return dict(json.loads(text))
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.path / 'summary.json'} is damaged: {error}.") from None

    @property
    def status(self) -> str:
        """One of running, finished, stopped, diverged and failed."""
        return str(self.summary["status"])

    @property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv."""
        return self._columns("history.csv")

    @property
    def probes(self) -> dict[str, Array]:
        """The columns of probes.csv; none if the case has no probes."""
        return self._columns("probes.csv") if (self.path / "probes.csv").exists() else {}

    @property
    def statistics(self) -> dict[str, Array]:
        """The datasets of statistics.h5, by their names there, such as `mean/u`."""
        from parales.analysis.averages import read_averages

        return read_averages(self.path).datasets

    @property
    def times(self) -> list[float]:
        """The times of the snapshots."""
        return list(catalogue.survey(RunFolder(self.path).snapshots())[0].values())

    def snapshot(self, time: float | None = None) -> "Snapshot":
        """The flow at `time`, or in the last snapshot."""
        from parales.analysis.snapshot import read_snapshot

        path = on_root(self._comm, self.path, lambda: catalogue.find(self.path, time))
        return read_snapshot(path, self._comm)

    def snapshots(self, times: catalogue.Times = "all") -> Iterator["Snapshot"]:
        """Every snapshot in turn, or those at `times`, each read when it is reached."""
        from parales.analysis.snapshot import read_snapshot

        for path in on_root(self._comm, self.path, lambda: catalogue.chosen(self.path, times)):
            yield read_snapshot(path, self._comm)

    def to_xarray(
        self, what: str = "history", quantities: str | Sequence[str] | None = None, refine: int = 2
    ) -> "Dataset":
        """The history, probes, profiles or statistics, or planes/NAME, as an `xarray.Dataset`.

        `quantities` chooses among the variables. For a plane it may name derived ones too, which
        are evaluated on `refine` cells per element and axis.
        """
        from parales.analysis import labelled

        names = [quantities] if isinstance(quantities, str) else quantities
        return labelled.of_run(self, what, names, refine)

    def dissipation_error(
        self, reference: str | PathLike[str] | None = None, columns: "ColumnChoice | None" = None
    ) -> float:
        """‖ε − ε_ref‖ / ‖ε_ref‖ up to t = 10, or as far as the run has come.

        `reference` is a table of time and dissipation, read by its header or by `columns`. The
        Taylor-Green vortex at Re = 1600 needs none: the DNS that ships with ParaLES serves.
        """
        from parales.analysis import references

        truth = references.history_for([self.case], reference, columns)
        if truth is None:
            raise InputError(
                f"{self.path} is not the Taylor-Green vortex at Re = 1600, "
                "so its dissipation error needs a reference table."
            )
        history = self._rows()
        return references.dissipation_error(
            history["time"], history["dissipation"], truth.dissipation
        )

    def _rows(self) -> dict[str, Array]:
        """The history, for a use that needs at least one row."""
        if not len((history := self.history).get("time", ())):
            raise InputError(f"{self.path} has no rows in history.csv yet.")
        return history

    def _text(self, name: str) -> str:
        try:
            return (self.path / name).read_text(encoding="utf8", errors="replace")
        except OSError as error:
            raise InputError(f"Cannot read {self.path / name}: {error.strerror}.") from None

    def _columns(self, name: str) -> dict[str, Array]:
        # What follows the last newline is a row that the run is still writing.
        lines = self._text(name).split("\n")[:-1]
        if not lines:
            return {}
        names = lines[0].strip().split(",")
        values = np.empty((len(lines) - 1, len(names)))
        for row, line in enumerate(lines[1:]):
            cells = line.strip().split(",")
            try:
                values[row] = [float(cell or "nan") for _, cell in zip(names, cells, strict=True)]
            except ValueError:
                raise InputError(f"{self.path / name} is damaged at line {row + 2}.") from None
        return dict(zip(names, values.T, strict=True))
