"""Averages over time and over chosen axes, gathered while the run goes on."""

from parales.statistics.running import RunningStatistics, read_statistics

__all__ = ["RunningStatistics", "read_statistics"]
