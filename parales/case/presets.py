"""`method.preset`: sets of defaults. A key that the case gives itself always wins."""

from typing import Any

PRESETS = ("paper", "les")

#: δ, by the degree. The stabilisation of a wave grows with the order of its jump.
_LES_DELTAS = (0.2, 0.2, 0.1, 0.05, 0.02)


def preset_defaults(preset: str, degree: int) -> dict[str, dict[str, Any]]:
    """By section."""
    if preset == "paper":
        return {"method": {}, "time": {}}
    method = {"delta": _LES_DELTAS[degree - 1], "subgrid": "jump", "frame": "auto"}
    return {"method": method, "time": {"scheme": "auto"}}
