"""Snakemake finds loggers by package name: this is `--logger connectobench`."""

from connectobench.workflow.progress import ProgressHandler as LogHandler

__all__ = ["LogHandler"]
