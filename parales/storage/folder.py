"""The files of a run folder, by name."""

import re
from itertools import count
from os import PathLike
from pathlib import Path

from parales.storage.atomic import PARTIAL

_STATE_NAME = re.compile(r"(\d{9,})_t[-+.\de]+\.h5")
_FROM_POST = ("post", "report.html")


def step_of(path: Path) -> int:
    """The step of a checkpoint or snapshot, from its name."""
    return int(path.name.partition("_")[0])


class RunFolder:
    """Nothing here is collective, and only the root changes anything."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self.case = self.path / "case.toml"
        self.history = self.path / "history.csv"
        self.probes = self.path / "probes.csv"
        self.summary = self.path / "summary.json"
        self.statistics = self.path / "statistics.h5"
        self.stop = self.path / "STOP"
        self.lock = self.path / ".lock"
        self._checkpoints = self.path / "checkpoints"
        self._snapshots = self.path / "snapshots"

    def __repr__(self) -> str:
        return f"RunFolder({str(self.path)!r})"

    def checkpoint(self, step: int, time: float) -> Path:
        return self._checkpoints / _state_name(step, time)

    def snapshot(self, step: int, time: float) -> Path:
        return self._snapshots / _state_name(step, time)

    def checkpoints(self) -> list[Path]:
        """Oldest first."""
        return _state_files(self._checkpoints)

    def snapshots(self) -> list[Path]:
        """Oldest first."""
        return _state_files(self._snapshots)

    def results(self) -> list[Path]:
        """All that a run has left here. Were a move cut short, the rest would still be safe."""
        own = [self.summary, self._checkpoints, self._snapshots, self.statistics]
        own += [
            *self.path.glob("statistics-before-step-*.h5"),
            self.history,
            self.probes,
            self.case,
        ]
        if self.summary.exists():  # or else these are the user's
            own += [self.path / name for name in _FROM_POST]
        return [path for path in own if path.exists()]

    def move_results_aside(self) -> Path:
        """Move `results` into a new folder under previous/, and leave other files alone."""
        places = (self.path / "previous" / str(number) for number in count(1))
        aside = next(place for place in places if not place.exists())
        results = self.results()
        aside.mkdir(parents=True)
        for path in results:
            path.rename(aside / path.name)
        return aside

    def remove_partial_files(self) -> None:
        """Clear away what a killed run was in the middle of writing."""
        for folder in (self.path, self._checkpoints, self._snapshots):
            for path in folder.glob(PARTIAL):
                path.unlink(missing_ok=True)


def set_aside(path: Path, why: str) -> None:
    """Keep a file, under a name that no run reads."""
    path.replace(path.with_name(f"{path.name}.{why}"))


def _state_name(step: int, time: float) -> str:
    return f"{step:09d}_t{time:g}.h5"


def _state_files(folder: Path) -> list[Path]:
    found = (path for path in folder.glob("*.h5") if _STATE_NAME.fullmatch(path.name))
    return sorted(found, key=step_of)
