"""Telling the user when not to trust a run. docs/warnings.md explains each warning."""

from parales.output.warnings.watchdog import Watchdog

__all__ = ["Watchdog"]
