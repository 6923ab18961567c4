"""From the parts of the paper to their runs, and on to the page."""

from collections import ChainMap, Counter
from collections.abc import Callable
from pathlib import Path

from parales import __version__
from parales.analysis.references import PathName
from parales.errors import InputError, ParalesError
from parales.parallel.startup import world
from parales.post._output import Result, ResultWriter
from parales.post._page import Finding, Item, PageSection, write_page
from parales.reproduce import _cavity, _convergence, _robustness, _taylor_green
from parales.reproduce._experiments import carry_out

# Each module has a TITLE, lists its `experiments`, and can `describe` their outcomes.
_MODULES = {
    "convergence": _convergence,
    "robustness": _robustness,
    "cavity": _cavity,
    "taylor-green": _taylor_green,
}
PARTS = tuple(_MODULES)

_SOURCE = (
    "Tong, Kamensky and Evans, “Skeleton-stabilized divergence-conforming B-spline "
    "discretizations for highly advective incompressible flow problems”"
)


def reproduce(
    part: str | None = None,
    *,
    quick: bool = False,
    out: PathName = "runs/paper",
    cavity_u: PathName | None = None,
    cavity_v: PathName | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Make the runs of one of `PARTS`, or of all, in the folder `out`, and write a page there.

    Finished runs are reused. `quick` leaves out the finest meshes. `cavity_u` and `cavity_v` are
    published centrelines to draw beside ours. `values` gives each statement's verdict.
    Under MPI, call it on every rank: each takes its share of the runs.
    """
    if part is not None and part.lower() not in PARTS:
        raise InputError(f"The paper has no part {part!r}. Choose from {', '.join(PARTS)}.")
    parts = [part.lower()] if part else list(PARTS)
    published = {name: path for name, path in (("u", cavity_u), ("v", cavity_v)) if path}
    centrelines = [  # a bad table must not come to light after the runs
        _cavity.published_centreline(path, name, reynolds)
        for name, path in published.items()
        for reynolds in _cavity.REYNOLDS
    ]
    stem = (parts[0] if part else "paper") + ("-quick" if quick else "")
    comm = world()
    output = ResultWriter(comm, Path(out), stem, (".html",))
    output.on_root(lambda: None)  # makes the folder, or refuses it
    output.cite(*centrelines)
    if published and "cavity" not in parts:
        output.ignore(f"cavity-{min(published)}", "it is for the part cavity")
    experiments = {name: _MODULES[name].experiments(quick) for name in parts}
    every = list(dict.fromkeys(e for own in experiments.values() for e in own))
    outcomes = carry_out(every, output.folder, comm, progress or (lambda _: None))

    def section(name: str) -> PageSection:
        module, items = _MODULES[name], list[Item](outcomes.explain(experiments[name]))
        options = {"published": published} if module is _cavity else {}
        try:
            items += module.describe(outcomes, quick, **options)
        except ParalesError as error:
            items.append(Finding(module.TITLE, "not drawn", False, str(error)))
        return PageSection(module.TITLE, items)

    drawn = comm.gather({name: section(name) for name in parts[comm.rank :: comm.size]})
    by_part = ChainMap(*drawn)
    return output.finish(lambda: _write(output, [by_part[name] for name in parts], quick))


def _write(output: ResultWriter, sections: list[PageSection], quick: bool) -> None:
    verdicts = [item for s in sections for item in s.items if isinstance(item, Finding)]
    output.result.values = {verdict.statement: verdict.word for verdict in verdicts}
    for verdict in verdicts:
        if not verdict.good:
            output.say(f"[{verdict.word}] {verdict.statement}\n    {verdict.evidence}")
    tally = Counter(verdict.word for verdict in verdicts).most_common()
    summary = "Verdicts: " + ", ".join(f"{word} ({count})" for word, count in tally) + "."
    output.say(summary)
    version = f"ParaLES {__version__}" + (", with --quick" if quick else "")
    subtitle = f"{_SOURCE}, computed again by {version}. {summary}"
    write_page(output.add(output.suffix), "The paper, reproduced", subtitle, sections)
