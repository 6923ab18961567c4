"""What a run recorded at every step, by name: the history, the walls' numbers and the probes."""

import numpy as np

from parales.arrays import Array
from parales.case import Case
from parales.results.walls import wall_results


def with_wall_results(history: dict[str, Array], case: Case) -> dict[str, Array]:
    """The history, and the Nusselt number and friction that its rows give, where a case has any."""
    try:
        rows = [
            wall_results(case, dict(zip(history, row, strict=True)))
            for row in np.column_stack(list(history.values())).tolist()
        ]
    except KeyError:  # the history of an earlier release may lack a column
        return history
    names = dict.fromkeys(name for row in rows for name in row if name not in history)
    return history | {name: np.array([row.get(name, 0.0) for row in rows]) for name in names}


def by_probe(columns: dict[str, Array]) -> dict[str, Array]:
    """The columns of probes.csv as [time, probe], less a last time that is still being written."""
    count = int(columns["probe"].max(initial=0)) + 1
    times = len(columns["probe"]) // count
    return {name: values[: times * count].reshape(times, count) for name, values in columns.items()}
