"""The files of a run folder, by name."""

import os
import re
from functools import cached_property, partial
from itertools import count
from os import PathLike
from pathlib import Path

from parales.storage.atomic import PARTIAL
from parales.storage.retry import with_retries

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
        self.profiles = self.path / "profiles.h5"
        self.bodies = self.path / "bodies.npz"
        self.previous = self.path / "previous"
        self.stop = self.path / "STOP"
        self.lock = self.path / ".lock"
        self._checkpoints = self.path / "checkpoints"
        self._snapshots = self.path / "snapshots"
        self._planes = self.path / "planes"

    def __repr__(self) -> str:
        return f"RunFolder({str(self.path)!r})"

    def checkpoint(self, step: int, time: float) -> Path:
        return self._checkpoints / _state_name(step, time)

    def snapshot(self, step: int, time: float) -> Path:
        return self._snapshots / _state_name(step, time)

    def plane(self, name: str) -> Path:
        return self._planes / f"{name}.h5"

    def plane_names(self) -> list[str]:
        return [path.stem for path in self.streams() if path.parent == self._planes]

    def streams(self) -> list[Path]:
        """What describes each plane and the profiles. The records are in a .npy beside it."""
        return [*sorted(self._planes.glob("*.h5")), *filter(Path.exists, [self.profiles])]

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
            *self.path.glob("profiles-before-step-*"),
            self._planes,
            self.profiles,
            self.profiles.with_suffix(".npy"),
            self.bodies,
            self.history,
            self.probes,
            self.case,
        ]
        if self.summary.exists():  # or else these are the user's
            own += [self.path / name for name in _FROM_POST]
        return [path for path in own if path.exists()]

    def move_results_aside(self) -> Path:
        """Move `results` into a new folder under previous/, and leave other files alone."""
        places = (self.previous / str(number) for number in count(1))
        aside = next(place for place in places if not place.exists())
        results = self.results()
        aside.mkdir(parents=True)
        for path in results:
            path.rename(aside / path.name)
        return aside

    def remove_partial_files(self) -> None:
        """Clear away what a killed run was in the middle of writing."""
        for folder in (self.path, self._checkpoints, self._snapshots, self._planes):
            for path in folder.glob(PARTIAL):
                path.unlink(missing_ok=True)


class Superseded:
    """Where output goes that a run will make again, now that it resumes from `step`.

    That is a new folder, previous/after-step-N, which is made only if something is put there.
    """

    def __init__(self, folder: RunFolder, step: int) -> None:
        self._folder, self._step = folder, step
        self.used = False

    @cached_property
    def path(self) -> Path:
        return _unused(self._folder.previous / f"after-step-{self._step}")

    def place_for(self, path: Path) -> Path:
        """The new place of a file of the run, or of the part that is cut off it."""
        place = self.path / path.relative_to(self._folder.path)
        place.parent.mkdir(parents=True, exist_ok=True)
        self.used = True
        return place

    def move(self, path: Path) -> None:
        path.rename(self.place_for(path))


def set_aside(path: Path, why: str) -> None:
    """Keep a file, under a name that no run reads."""
    path.rename(_unused(path.with_name(f"{path.name}.{why}")))


def _unused(path: Path) -> Path:
    """`path`, or if that is taken, the first that is free of PATH-2, PATH-3 and so on."""
    others = (path.with_name(f"{path.name}-{number}") for number in count(2))
    return next(other for other in others if not other.exists()) if path.exists() else path


def _state_name(step: int, time: float) -> str:
    return f"{step:09d}_t{time:g}.h5"


def _state_files(folder: Path) -> list[Path]:
    names = with_retries(folder, partial(_names_in, folder))
    return sorted((folder / name for name in names if _STATE_NAME.fullmatch(name)), key=step_of)


def _names_in(folder: Path) -> list[str]:
    """Unlike `glob`, this does not take a folder that it cannot list for an empty one."""
    try:
        return os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return []
