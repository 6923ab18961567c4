"""The keys by which an inflow gets synthetic turbulence, or replays a recorded plane."""

from typing import Any, NamedTuple

from parales import values
from parales.case.keys import Keys
from parales.errors import InputError
from parales.formula.formula import Formula
from parales.readers.text import quoted

INLET_KEYS = ("turbulence", "from_run", "plane", "start", "repeat")


class Turbulence(NamedTuple):
    #: For each component.
    rms: tuple[Formula, ...]
    length: Formula
    stretch: float
    uv: Formula
    uw: Formula
    vw: Formula
    seed: int


def read_inlet(keys: Keys, kind: str, axes: tuple[str, ...]) -> dict[str, Any]:
    """A value for each of `INLET_KEYS`; None for one that does not apply."""
    found: dict[str, Any] = dict.fromkeys(INLET_KEYS)
    for name in (name for name in INLET_KEYS if name in keys):
        if kind != "inflow":
            raise keys.error(name, f"a {kind} face takes none; an inflow does.")
        if name in INLET_KEYS[2:] and "from_run" not in keys:
            raise keys.error(name, "is for a replayed plane. Add from_run, or remove it.")
    if "turbulence" in keys:
        keys.one_of("from_run", "turbulence")
        found["turbulence"] = _read_turbulence(keys.table("turbulence", Turbulence._fields), axes)
    if "from_run" in keys:
        found["from_run"], found["plane"] = keys.path("from_run"), keys.optional("plane", _name)
        found["start"] = keys.optional("start", values.real)
        found["repeat"] = keys.read("repeat", values.flag, False)
    return found


def _name(value: Any, _: values.Parameters) -> str:
    if not isinstance(value, str) or not value.isprintable():
        raise InputError(f"needs the name of a plane, not {quoted(value)}.")
    return value


def _read_turbulence(keys: Keys, axes: tuple[str, ...]) -> Turbulence:
    profile, count = values.formula(axes), len(axes)

    def intensities(value: Any, parameters: values.Parameters) -> tuple[Formula, ...]:
        if values.is_list(value):
            return values.several(profile, "components", count, count)(value, parameters)
        return (profile(value, parameters),) * count

    for name in ("uw", "vw") if count == 2 else ():
        if name in keys:
            raise keys.error(name, "a 2-D flow has no w.")
    rms = keys.read("rms", intensities, example="0.05")
    length = keys.read("length", profile, example="0.2")
    stretch = keys.read("stretch", values.number(least=0.01, most=100), 1)
    uv, uw, vw = (keys.optional(name, profile) or Formula(0) for name in ("uv", "uw", "vw"))
    return Turbulence(rms, length, stretch, uv, uw, vw, keys.read("seed", values.whole(0), 0))
