"""[method], [time] and [solver]: how the equations are discretised and solved."""

from typing import Literal, NamedTuple

from parales import values
from parales.case.keys import Keys
from parales.case.presets import PRESETS, preset_defaults
from parales.case.section import Section, read_term_keys
from parales.terms.term import Scope

SCHEMES = ("auto", "rk4", "generalized-alpha", "steady")


class Method(Section):
    preset: str
    quadrature: str


class Time(NamedTuple):
    scheme: str
    end: float  # 0 for a steady case that gives none
    step: float | Literal["auto"]
    cfl: float
    max_step: float | Literal["auto"]
    rho_infinity: float
    implicit: bool | Literal["auto"]


class SolverSettings(NamedTuple):
    backend: str
    method: str
    tolerance: float
    max_iterations: int
    precision: str


def read_method(keys: Keys, scope: Scope, degree: int) -> Method:
    preset = keys.read("preset", values.choice(*PRESETS), "paper")
    keys.given = preset_defaults(preset, degree)["method"] | keys.given
    quadrature = keys.read("quadrature", values.choice("reduced", "exact"), "reduced")
    return Method(preset=preset, quadrature=quadrature, **read_term_keys(keys, "method", scope))


def read_time(keys: Keys, on_petsc: bool) -> Time:
    implicit = "generalized-alpha"
    scheme = keys.read("scheme", values.choice(*SCHEMES), implicit if on_petsc else "rk4")
    if scheme == "steady" and "end" not in keys:
        end = 0.0
    else:
        end = keys.read("end", values.not_negative, example="10")
    return Time(
        scheme=implicit if on_petsc and scheme == "auto" else scheme,
        end=end,
        step=keys.read("step", values.auto_or(values.positive), "auto"),
        cfl=keys.read("cfl", values.positive, 0.9),
        max_step=keys.read("max_step", values.auto_or(values.positive), "auto"),
        rho_infinity=keys.read("rho_infinity", values.number(least=0, most=1), 0.5),
        implicit=keys.read("implicit", values.auto_or(values.flag), "auto"),
    )


def read_solver(keys: Keys) -> SolverSettings:
    methods = values.choice("fieldsplit", "iterated-penalty", "direct")
    return SolverSettings(
        backend=keys.read("backend", values.choice("auto", "matrix-free", "petsc"), "auto"),
        method=keys.read("method", methods, "fieldsplit"),
        tolerance=keys.read("tolerance", values.number(above=0, most=0.5), 1e-8),
        max_iterations=keys.read("max_iterations", values.whole(1, 1_000_000), 50),
        precision=keys.read("precision", values.choice("double", "single"), "double"),
    )
