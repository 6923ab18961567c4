"""Where a run's bodies are, for its figures and exports."""

from pathlib import Path
from zipfile import BadZipFile

from parales.case import Case
from parales.errors import InputError
from parales.parallel.communicator import Communicator
from parales.space import space_of
from parales.storage.folder import RunFolder
from parales.terms.bodies.solid_map import SolidMap


def solid_map(case: Case, run: Path | None) -> SolidMap | None:
    """The one that the run stored, or else one made from the case; None without bodies."""
    if not case.bodies:
        return None
    if run is not None:
        try:
            stored = SolidMap.read(RunFolder(run).bodies)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            pass
        else:
            if stored.levels.shape == tuple(count + 1 for count in case.elements):
                return stored
    try:
        return SolidMap.of(case, space_of(case, Communicator()))
    except InputError as error:
        raise InputError(
            f"The bodies cannot be found without the run's bodies.npz: {error}"
        ) from None
