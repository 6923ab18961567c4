"""Statements of the paper, judged by our numbers."""

from collections.abc import Iterable

from parales.post._page import Finding

METHODS = {1: "stabilised", 0: "unstabilised"}  # by δ


def claim(statement: str, outcomes: Iterable[bool], evidence: str) -> Finding:
    """The statement holds if it does in every case that could be checked."""
    found = [bool(outcome) for outcome in outcomes]
    if not found:
        return Finding(statement, "not checked", None, "The runs that it needs gave no result.")
    word = "holds" if all(found) else "holds in part" if any(found) else "does not hold"
    return Finding(statement, word, all(found), evidence)
