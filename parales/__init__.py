"""Incompressible turbulence by skeleton-stabilized, divergence-conforming B-splines.

The names in `__all__` are the public interface, with those of `parales.post` and
`parales.reproduce`.
"""

from importlib import import_module

TYPE_CHECKING = False  # importing `typing` would delay the launcher
if TYPE_CHECKING:
    from parales.analysis import Run
    from parales.case import Case, Formula
    from parales.errors import DivergedError, InputError, ParalesError, SolverError
    from parales.flow import Flow
    from parales.simulation import Simulation

__version__ = "1.1.0"
__all__ = [
    "Case",
    "DivergedError",
    "Flow",
    "Formula",
    "InputError",
    "ParalesError",
    "Run",
    "Simulation",
    "SolverError",
]

# Each name is imported on first use, so that `parales run --ranks` loads no NumPy.
_HOMES = {
    "Case": "case",
    "Flow": "flow",
    "Formula": "case",
    "Run": "analysis",
    "Simulation": "simulation",
}
_MODULES = ("post", "reproduce")


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(f"parales.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'parales' has no attribute {name!r}")
    return getattr(import_module(f"parales.{_HOMES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
