"""The text of figures: names as mathematics, and users' labels made safe for Matplotlib."""

import re
from collections.abc import Callable

from matplotlib.cbook import is_math_text
from matplotlib.mathtext import MathTextParser

from parales.analysis.averages import Averages
from parales.analysis.outline import axis_names
from parales.case import Case

_COMPONENTS = {"radial": "u_r", "azimuthal": r"u_\theta", "axial": "u_a"}

_SYMBOLS = {
    "u": "$u$",
    "v": "$v$",
    "w": "$w$",
    "p": "pressure $p$",
    "speed": "speed $|u|$",
    "vorticity": r"vorticity $|\omega|$",
    "vorticity_x": r"vorticity $\omega_x$",
    "vorticity_y": r"vorticity $\omega_y$",
    "vorticity_z": r"vorticity $\omega_z$",
    "q": "$Q$",
    "divergence": r"divergence $\nabla \cdot u$",
    "time": "time $t$",
    "dt": r"time step $\Delta t$",
    "cfl": "CFL number",
    "energy": "kinetic energy $E$",
    "enstrophy": r"enstrophy $\langle \omega^2 \rangle / 2$",
    "dissipation": r"total dissipation $\varepsilon$",
    "dissipation_resolved": r"resolved dissipation $\varepsilon_r$",
    "dissipation_model": r"model dissipation $\varepsilon_m$",
    "dissipation_wall": r"wall dissipation $\varepsilon_w$",
    "friction_velocity": r"friction velocity $u_\tau$",
    "nusselt": "Nusselt number $Nu$",
    "reynolds_tau": r"$Re_\tau$",
}
_FORMULA = re.compile(r"\$[^$\s](?:[^$]*[^$\s])?\$(?!\d)")
_LETTER = re.compile(r"([A-Za-z]|theta|Theta|xi|eta|zeta|phi|rho|psi|chi)(\d*)")
_WORD = r"([A-Za-z][A-Za-z0-9_]*?)"
_COMPOUNDS: tuple[tuple[str, Callable[..., str]], ...] = (
    (f"d{_WORD}_d([xyz])", lambda name, axis: rf"$\partial {as_math(name)} / \partial {axis}$"),
    ("force_([xyz])_(.+)", lambda axis, at: f"force $F_{axis}$ on {place(at)}"),
    (f"{_WORD}_flux_(.+)", lambda name, at: f"flux of ${as_math(name)}$ through {place(at)}"),
    (f"{_WORD}_mean", lambda name: rf"mean $\langle {as_math(name)} \rangle$"),
    (f"{_WORD}_variance", lambda name: rf"variance $\langle {as_math(name)}'^2 \rangle$"),
    (f"{_WORD}_(min|max)", lambda name, end: rf"${{{as_math(name)}}}_\mathrm{{{end}}}$"),
)


def plain(text: str) -> str:
    """A user's text, safe from Matplotlib's mathematics and its rule that hides `_labels`."""
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def label(text: str) -> str:
    """A user's label or title. Between dollar signs it is mathematics, if that is sound."""
    if "$" in _FORMULA.sub("", text):  # such as prices
        return plain(text)
    try:
        for row in filter(is_math_text, text.split("\n")):
            MathTextParser("path").parse(row)
    except (ValueError, RecursionError):
        return plain(text)
    return " " + text if text.startswith("_") else text


def symbol(name: str) -> str:
    """A quantity, or a column of the history or the probes, typeset."""
    if name in _SYMBOLS:
        return _SYMBOLS[name]
    if _LETTER.fullmatch(name):
        return f"${as_math(name)}$"
    for pattern, form in _COMPOUNDS:
        if found := re.fullmatch(pattern, name):
            return form(*found.groups())
    return plain(name)


def as_math(name: str) -> str:
    """The inside of a formula: a letter, a Greek letter or an upright word."""
    if found := _LETTER.fullmatch(name):
        letter = found[1] if len(found[1]) == 1 else f"\\{found[1]} "
        return letter + (f"_{{{found[2]}}}" if found[2] else "")
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


def place(name: str) -> str:
    """A face, such as y_min, or a body."""
    face = re.fullmatch("([xyz])_(min|max)", name)
    return rf"${face[1]}_\mathrm{{{face[2]}}}$" if face else plain(name)


def coordinate_label(case: Case, axis: str) -> str:
    """An axis of the box, which on a curved domain has a Greek name."""
    return symbol(axis_names(case)["xyz".index(axis)])


def instant(case: Case, time: float) -> str:
    """The time for a title; nothing for a steady run."""
    return "" if case.time.scheme == "steady" else f" at $t$ = {time:g}"


def letter(name: str) -> str:
    """A component or a scalar, for the inside of a formula."""
    return _COMPONENTS.get(name) or as_math(name)


def mean_symbol(name: str) -> str:
    return rf"$\langle {letter(name)} \rangle$"


def covariance_symbol(first: str, second: str) -> str:
    rest = "^2" if first == second else rf"\,{{{letter(second)}}}'"
    return rf"$\langle {{{letter(first)}}}'{rest} \rangle$"


def stress_names(averages: Averages) -> dict[str, str]:
    """The symbol of each Reynolds stress, by its name in statistics.h5; normal stresses first."""
    velocity = averages.components
    pairs = [(a, b) for index, a in enumerate(velocity) for b in velocity[index:]]
    pairs.sort(key=lambda pair: pair[0] != pair[1])
    return {f"{a}_{b}": covariance_symbol(a, b) for a, b in pairs}


def span(start: float, end: float) -> str:
    return f"Averaged from $t$ = {start:.4g} to {end:.4g}"
