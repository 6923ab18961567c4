"""A folder that was begun from a built-in case keeps that case, if a later release changes it."""

from parales.case import Case
from parales.case.source import EARLIER_EDITION
from parales.errors import InputError
from parales.output.summary import read_summary
from parales.parallel.communicator import Communicator
from parales.storage.agreement import on_root
from parales.storage.folder import RunFolder

# `Source.edition` for release 1, whose summaries do not record it.
_RELEASE_1 = {
    "backward-step": "6cc7a9d0",
    "cavity": "f7ae743d",
    "cavity-3d": "9c9390c9",
    "channel": "730359e1",
    "cylinder": "596e0c31",
    "heated-cavity": "390473de",
    "isotropic-decay": "c36dd52b",
    "isotropic-forced": "8728f863",
    "manufactured": "b7a1dd3c",
    "rayleigh-benard": "275aa9d5",
    "taylor-couette": "96d8d7aa",
    "taylor-green": "d1139fee",
    "wavy-channel": "6f546cd3",
}


def case_to_resume(case: Case, folder: RunFolder, comm: Communicator) -> Case:
    """`case`, or its overrides laid over the earlier edition that the folder holds. Collective."""
    source = case._source
    if source.edition in ("", EARLIER_EDITION):
        return case
    text = on_root(comm, folder.path, lambda: _earlier_edition(folder, case))
    if text is None:
        return case
    try:
        stored = Case.from_toml(text, case.name)._source._replace(edition=EARLIER_EDITION)
        for overrides in source.overrides:
            stored = stored.with_overrides(overrides)
        earlier = Case(stored)
        earlier.require_callables()
    except InputError:
        return case  # which is then refused, with the keys that differ
    return earlier


def _earlier_edition(folder: RunFolder, case: Case) -> str | None:
    """The stored case, if the folder can resume and began from another edition of this one."""
    summary = read_summary(folder.summary)
    if summary.get("case") != case.name or not (folder.checkpoints() and folder.case.is_file()):
        return None
    edition = summary.get("versions", {}).get("built_in_case", _RELEASE_1.get(case.name))
    if edition in (None, "none", case._source.edition):
        return None
    return folder.case.read_text("utf-8", "replace")
