"""NumPy 1 loads all its subpackages at once, which adds 3 % to a short run. NumPy 2 does not."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader

_SELDOM_USED = ("numpy.ma", "numpy.random", "numpy.fft", "numpy.ctypeslib")


class _OnFirstUse:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, _: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _SELDOM_USED else None
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def import_numpy() -> None:
    sys.meta_path.insert(0, _OnFirstUse)
    try:
        import numpy  # noqa: F401
    finally:
        sys.meta_path.remove(_OnFirstUse)
