"""Fetch one recording of an open dataset."""

from pathlib import Path

from connectobench.datasets.download import download


def run(*, file: Path, folder: str, mirror: str) -> None:
    download(Path(folder), mirror, file)
