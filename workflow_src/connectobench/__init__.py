"""Benchmark EEG brain-network models."""

__version__ = "0.1.0"
