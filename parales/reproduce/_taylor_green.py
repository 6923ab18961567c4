"""The Taylor-Green vortex: dissipation, energy and spectra, with and without stabilisation."""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np

from parales.analysis import references
from parales.analysis.references import Curve
from parales.post import _style as style
from parales.post._dissipation import HistoryColumns as History
from parales.post._dissipation import draw_column, history_of
from parales.post._page import Finding, Item, PageTable, Picture, Text
from parales.post._spectrum import Spectrum, draw_spectra, spectra_of
from parales.reproduce import _vortices
from parales.reproduce._claims import METHODS, claim
from parales.reproduce._experiments import Experiment, Outcomes

TITLE = "Taylor-Green vortex"

Key = tuple[int, int]  # degree and δ

_DEGREES = (1, 2)
_KEYS = list(product(_DEGREES, METHODS))
_ELEMENTS = 32
_TRANSITION_END = 7.0
_LOW_WAVENUMBERS = 8


def _vortex(degree: int, delta: int, quick: bool) -> Experiment:
    overrides: dict[str, object] = {
        "mesh.elements": _ELEMENTS,
        "mesh.degree": degree,
        "method.delta": delta,
        "output.snapshots": [*_vortices.TIMES, references.DNS_SPECTRUM_TIME],
    }
    name = f"taylor-green-k{degree}-{_ELEMENTS}-delta{delta}"
    if quick:
        return Experiment(f"{name}-quick", "taylor-green", overrides, 2 * degree**2)
    overrides["method.quadrature"] = "exact"
    overrides |= {"time.scheme": "generalized-alpha", "time.step": f"pi/{4 * _ELEMENTS}"}
    return Experiment(name, "taylor-green", overrides, 12 * degree**2)


def experiments(quick: bool) -> list[Experiment]:
    return [_vortex(*key, quick) for key in _KEYS]


def describe(outcomes: Outcomes, quick: bool) -> list[Item]:
    runs = {key: run for key in _KEYS if (run := outcomes.run(_vortex(*key, quick)))}
    if len(runs) < len(_KEYS):
        return []
    histories = {key: history_of(run) for key, run in runs.items()}
    spectra = {
        key: spectra_of(run.snapshot(references.DNS_SPECTRUM_TIME))[""] for key, run in runs.items()
    }
    method = "generalized-α at Δt = Δx/4 and exact quadrature, as in the paper"
    if quick:
        method = "the default time scheme and quadrature, where the paper has generalized-α"
    return [
        Text(
            f"Re = 1600 on 32³ elements, with {method}. The paper compares with the DNS of "
            "Brachet and others; here the reference is the DNS that ships with ParaLES."
        ),
        *_dissipation_claims(histories),
        _table(histories, {key: spectra[key].pile_up(run) for key, run in runs.items()}),
        *_history_pictures(histories),
        *_spectrum_claims(histories, spectra),
        _spectrum_picture(spectra),
        *_vortices.describe({delta: runs[1, delta] for delta in METHODS}),
    ]


def _label(key: Key) -> str:
    return f"k = {key[0]}, {METHODS[key[1]]}"


def _each(measure: Callable[[int], float], form: str = ".3g") -> str:
    return " and ".join(f"{measure(k):{form}} (k = {k})" for k in _DEGREES)


def _distance(history: History, column: str, truth: Curve) -> float:
    return references.dissipation_error(history["time"], history[column], truth)


def _dissipation_claims(histories: Mapping[Key, History]) -> list[Finding]:
    dns, filtered = references.dns_history().dissipation, references.dns_filtered_dissipation()
    transition = dns.where(dns.x <= _TRANSITION_END)

    def peak(k: int) -> float:
        return float(histories[k, 0]["dissipation_resolved"].max())

    def share(k: int) -> float:
        history = histories[k, 1]
        return float((history["dissipation_model"] / history["dissipation"]).max())

    def off_filter(k: int, delta: int = 1) -> float:
        return _distance(histories[k, delta], "dissipation_resolved", filtered)

    def early(k: int) -> float:
        return _distance(histories[k, 1], "dissipation", transition)

    return [
        claim(
            "Without stabilisation, the resolved dissipation rises above the DNS's.",
            (peak(k) > dns.y.max() for k in _DEGREES),
            f"It peaks at {_each(peak)}, and the DNS at {dns.y.max():.3g}.",
        ),
        claim(
            "With stabilisation, the model does a significant part of the dissipation.",
            (share(k) > 0.25 for k in _DEGREES),
            f"Its share reaches {_each(share, '.0%')}; a quarter counts as significant.",
        ),
        claim(
            "The stabilisation acts as a filter of the width of an element.",
            (off_filter(k) < off_filter(k, 0) / 2 for k in _DEGREES),
            f"The resolved dissipation differs from the box-filtered DNS's by "
            f"{_each(off_filter, '.0%')}, and without stabilisation by "
            f"{_each(lambda k: off_filter(k, 0), '.0%')}. It must be less than half as far.",
        ),
        claim(
            "Degree 2 gives a more accurate dissipation during the transition.",
            [early(2) < early(1)],
            f"Up to t = {_TRANSITION_END:g} the errors are {_each(early)}.",
        ),
    ]


def _spectrum_claims(
    histories: Mapping[Key, History], spectra: Mapping[Key, Spectrum]
) -> list[Finding]:
    dns = references.dns_spectrum()

    def excess(k: int, delta: int = 0) -> float:
        own = spectra[k, delta]
        band = (own.k > 0.75 * own.cutoff) & (own.k <= own.cutoff)
        return float(own.energy[band].sum() / np.interp(own.k[band], dns.x, dns.y).sum())

    def factor(k: int) -> float:
        """The geometric r.m.s. of E over the DNS's, where the mesh should resolve it."""
        own = spectra[k, 1]
        band = (own.k >= 2) & (own.k <= 0.75 * own.cutoff)
        logs = np.log(own.energy[band] / np.interp(own.k[band], dns.x, dns.y))
        return float(np.exp(np.sqrt(np.mean(logs**2))))

    def large_scales(k: int) -> float:
        own, low = spectra[k, 0], dns.x <= _LOW_WAVENUMBERS
        return float(own.energy[own.k <= _LOW_WAVENUMBERS].sum() / dns.y[low].sum())

    def energy_ratio(k: int) -> float:
        plain, stabilised = (
            np.interp(references.DNS_SPECTRUM_TIME, own["time"], own["energy"])
            for own in (histories[k, 0], histories[k, 1])
        )
        return float(plain / stabilised)

    return [
        claim(
            "At t = 9, energy piles up at high wavenumbers without stabilisation, and not with it.",
            (excess(k) > 1 > excess(k, 1) for k in _DEGREES),
            f"The top quarter of wavenumbers below the cut-off holds {_each(excess, '.2f')} times "
            f"the DNS's energy without, and {_each(lambda k: excess(k, 1), '.2f')} times with.",
        ),
        claim(
            "The stabilised spectra agree well with the DNS's.",
            (factor(k) < 1.5 for k in _DEGREES),
            f"From k = 2 to three quarters of the cut-off, they typically differ by a factor of "
            f"{_each(factor)}; 1.5 is allowed.",
        ),
        claim(
            "Degree 2 gives a marginally more accurate spectrum.",
            [factor(2) < factor(1)],
            "Judged by the same factors.",
        ),
        claim(
            "Without stabilisation, the low wavenumbers hold too little energy.",
            (large_scales(k) < 1 for k in _DEGREES),
            f"Up to k = {_LOW_WAVENUMBERS} they hold {_each(large_scales, '.0%')} of the DNS's.",
        ),
        claim(
            "Without stabilisation, the kinetic energy has dropped further by t = 9.",
            (energy_ratio(k) < 1 for k in _DEGREES),
            f"It is {_each(energy_ratio, '.1%')} of the stabilised run's.",
        ),
    ]


def _table(histories: Mapping[Key, History], pile_ups: Mapping[Key, float]) -> PageTable:
    dns = references.dns_history().dissipation
    rows = [[dns.label, f"{dns.y.max():.5f}", f"{dns.x[dns.y.argmax()]:.2f}", "", ""]]
    for key, history in histories.items():
        peak = history["dissipation"].argmax()
        rows.append(
            [
                _label(key),
                f"{history['dissipation'][peak]:.5f}",
                f"{history['time'][peak]:.2f}",
                f"{_distance(history, 'dissipation', dns):.3f}",
                f"{pile_ups[key]:.2f}",
            ]
        )
    header = ["Run", "Peak dissipation", "At t", "Dissipation error", "Pile-up index at t = 9"]
    return PageTable("The four runs", header, rows)


def _history_pictures(histories: Mapping[Key, History]) -> list[Picture]:
    dns = references.dns_history()
    by_label = {_label(key): history for key, history in histories.items()}

    def picture(caption: str, columns: Mapping[str, Curve | None]) -> Picture:
        figure, panels = style.new_figure(1, len(columns))
        for axes, (column, truth) in zip(panels, columns.items(), strict=True):
            draw_column(axes, column, by_label, truth)
            style.legend(axes)
        return Picture.of(caption, figure)

    return [
        picture(
            "Total dissipation, and the part that the model does.",
            {"dissipation": dns.dissipation, "dissipation_model": None},
        ),
        picture(
            "Resolved dissipation beside the box-filtered DNS's, and the kinetic energy.",
            {"dissipation_resolved": references.dns_filtered_dissipation(), "energy": dns.energy},
        ),
    ]


def _spectrum_picture(spectra: Mapping[Key, Spectrum]) -> Picture:
    figure, (axes,) = style.new_figure(panel=(7.0, 4.8))
    by_label = {_label(key): spectrum for key, spectrum in spectra.items()}
    draw_spectra(axes, by_label, [references.dns_spectrum()])
    return Picture.of("Energy spectra.", figure)
