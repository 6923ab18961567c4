"""Figures and tables from a run folder: one function for each `parales post` command.

Each takes a `Run` or its path, writes into RUN/post or `out`, and returns a `Result`. Under MPI,
call them on every rank: each reads its own block, and the first writes the files.
"""

from parales.post._dissipation import dissipation
from parales.post._export import export
from parales.post._filter import filter
from parales.post._history import history
from parales.post._output import Result
from parales.post._profiles import profiles
from parales.post._qcriterion import qcriterion
from parales.post._report import report
from parales.post._slice import slice
from parales.post._spectrum import spectrum
from parales.post._statistics import statistics
from parales.post._streamlines import streamlines
from parales.post._walls import walls

__all__ = [
    "Result",
    "dissipation",
    "export",
    "filter",
    "history",
    "profiles",
    "qcriterion",
    "report",
    "slice",
    "spectrum",
    "statistics",
    "streamlines",
    "walls",
]
