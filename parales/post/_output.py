"""What every command shares: opening runs, and writing figures and tables from one rank."""

import base64
import csv
import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from parales.analysis import Run
from parales.analysis.references import Curve, PathName
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.post._figure import FigureOptions, apply_options, check_options, options_that_act
from parales.storage.agreement import on_root

T = TypeVar("T")
RunLike = Run | PathName
Runs = RunLike | Sequence[RunLike]
Columns = Mapping[str, ArrayLike]

FIGURE_SUFFIXES = (".png", ".pdf", ".svg")
_SHOWN_IN_NOTEBOOKS = {
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".gif": "image/gif",
    ".mp4": "video/mp4",
}
_LARGEST_SHOWN = 20 << 20  # bytes


@dataclass
class Result:
    """The files that a command wrote, the numbers that it found, and what it has to say."""

    files: list[Path] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    messages: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        """For a notebook: the text, and the pictures and films themselves."""
        parts = [f"<pre>{html.escape(str(self))}</pre>"]
        for path in self.files:
            kind = _SHOWN_IN_NOTEBOOKS.get(path.suffix.lower())
            if kind and path.is_file() and path.stat().st_size <= _LARGEST_SHOWN:
                source = f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
                tag = '<video controls src="{}"></video>' if "video" in kind else '<img src="{}">'
                parts.append(tag.format(source))
        return "".join(f"<div>{part}</div>" for part in parts)

    def __str__(self) -> str:
        return "\n".join([*self.messages, *(f"Wrote {path}" for path in self.files)])


def open_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else Run(run)


def open_runs(runs: Runs, labels: Sequence[str] | None = None) -> dict[str, Run]:
    """The runs by label. A run's label is its folder's name, or its path if names repeat."""
    given = [runs] if isinstance(runs, Run | str | PathLike) else list(runs)
    opened = [open_run(run) for run in given]
    if not opened:
        raise InputError("Name at least one run folder.")
    if not labels:
        labels = [run.path.resolve().name for run in opened]
        if len(set(labels)) < len(labels):
            labels = [str(run.path) for run in opened]
    if len(labels) != len(opened) or len(set(labels)) < len(labels):
        raise InputError(
            f"Each of the {len(opened)} runs needs a label of its own, but the labels are: "
            f"{', '.join(labels)}."
        )
    return dict(zip(labels, opened, strict=True))


def first(by_label: Mapping[Any, T]) -> T:
    return next(iter(by_label.values()))


def no_effect(option: str, cause: str) -> str:
    """The warning for an option that a command cannot use on this run."""
    return f"Warning: {option} has no effect: {cause}. Leave it out."


class ResultWriter:
    """A command's files and its result. `path` is a folder, or a file whose stem the rest share."""

    def __init__(
        self,
        comm: Communicator,
        path: Path,
        stem: str,
        suffixes: tuple[str, ...],
        figure: Mapping[str, Any] | None = None,
    ) -> None:
        self.options = cast(FigureOptions, figure or {})
        check_options(self.options)
        self.folder, self.stem, self.suffix = path, stem, suffixes[0]
        if path.suffix.lower() in (*suffixes, ".csv") and not path.is_dir():
            self.folder, self.stem = path.parent, path.stem
            self.suffix = path.suffix if path.suffix.lower() in suffixes else suffixes[0]
        self.comm, self.result = comm, Result()
        #: The options that no figure has used so far. A command answers for `up` itself.
        self._idle = {name for name, value in self.options.items() if value is not None} - {"up"}
        if self.stem in ("history", "probes") and comm.broadcast(
            (self.folder / "case.toml").exists()
        ):
            raise InputError(
                f"That would overwrite {self.path('.csv')}, which is a run's own record. "
                "Choose another --out."
            )

    @classmethod
    def of(
        cls,
        run: Run,
        out: PathName | None,
        stem: str,
        suffixes: tuple[str, ...] = FIGURE_SUFFIXES,
        figure: Mapping[str, Any] | None = None,
    ) -> "ResultWriter":
        """`figure` holds the user's `FigureOptions`, which `save_figure` applies."""
        path = run.path / "post" if out is None else Path(out)
        return cls(run._comm, path, stem, suffixes, figure)

    def path(self, ending: str) -> Path:
        return self.folder / (self.stem + ending)

    def on_root(self, action: Callable[[], T]) -> T:
        """Call `action` on the first rank. All ranks get what it returns, or its error."""

        def guarded() -> T:
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                return action()
            except OSError as error:
                raise InputError(
                    f"Cannot write {error.filename or self.folder}: {error.strerror or error}. "
                    "Choose another place with --out."
                ) from None

        return on_root(self.comm, self.folder, guarded)

    def finish(self, write: Callable[[], object]) -> Result:
        """Call `write` on the first rank, and give every rank the result."""
        self.on_root(write)
        for name in sorted(self._idle):
            kind = {"colormap": "colour map", "size": "figure", "dpi": "figure"}.get(name)
            self.ignore(name.replace("_", "-"), f"this run gives no {kind or 'one main figure'}")
        return self.comm.broadcast(self.result)

    def say(self, message: str) -> None:
        self.result.messages.append(message)

    def ignore(self, option: str, cause: str) -> None:
        self.say(no_effect(f"--{option}", cause))

    def cite(self, *references: Curve | None) -> None:
        """Say which columns of the user's tables these curves are."""
        notes = (curve.note for curve in references if curve is not None and curve.note)
        self.result.messages += dict.fromkeys(notes)

    def add(self, ending: str) -> Path:
        """The path of one more file of the result."""
        self.result.files.append(self.path(ending))
        return self.result.files[-1]

    def save_figure(self, figure: Figure, variant: str = "") -> None:
        """The figure with no `variant` is the command's main one."""
        apply_options(figure, self.options, main=not variant)
        self._idle -= options_that_act(figure, main=not variant)
        figure.savefig(self.add(variant + self.suffix), dpi=figure.dpi)

    def save_table(self, columns: Columns, variant: str = "") -> None:
        write_csv(self.add(variant + ".csv"), columns)

    def save_tables(self, by_run: Mapping[str, Columns], variant: str = "") -> None:
        """One table for all runs; with several, a first column `run` tells them apart."""
        self.save_table(first(by_run) if len(by_run) == 1 else stacked("run", by_run), variant)


def stacked(key: str, tables: Mapping[Any, Columns]) -> dict[str, ArrayLike]:
    """The tables' common columns end to end, after a column `key` of the tables' names."""
    names = [name for name in first(tables) if all(name in table for table in tables.values())]
    lengths = [np.size(table[names[0]]) for table in tables.values()]
    columns: dict[str, ArrayLike] = {key: np.repeat(list(tables), lengths)}
    for name in names:
        columns[name] = np.concatenate([np.ravel(table[name]) for table in tables.values()])
    return columns


def write_csv(path: Path, columns: Columns) -> None:
    """Write columns at full precision."""
    with path.open("w", newline="", encoding="utf8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*(np.ravel(c).tolist() for c in columns.values()), strict=True))
