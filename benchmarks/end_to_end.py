"""From eegmmidb's EDF files to LOSO scores of DGCNN on DE, cold, on two cores."""

import os
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.timing import SLOW_REPEATS, Result, python, race, run_benchmark

EPOCHS = 10
TARGET = "results/tables/scores.csv"


def sheet() -> Path | None:
    folder = os.environ.get("CONNECTOBENCH_TEST_DATA")
    if not folder:
        print("Skipped the real-data case: CONNECTOBENCH_TEST_DATA is not set.", file=sys.stderr)
    return Path(folder, "eegmmidb", "samples.csv").resolve() if folder else None


def config(path: Path) -> dict[str, Any]:
    # Without validation subjects, both sides train on the same windows and keep the last epoch.
    dataset = {"use": "sheet", "path": str(path), "protocols": {"loso": {"validation": 0}}}
    return {"datasets": {"eegmmidb": dataset}, "models": {"dgcnn": {"epochs": EPOCHS}}}


def end_to_end() -> Iterator[Result]:
    if not (path := sheet()):
        return
    scores = {}

    def ours() -> None:
        with tempfile.TemporaryDirectory() as folder:
            run_benchmark(config(path), Path(folder), TARGET)
            scores["ours"] = pd.read_csv(Path(folder, TARGET)).set_index("metric")["value"][
                "accuracy"
            ]

    def peer() -> None:
        with tempfile.TemporaryDirectory() as folder:
            printed = python("-m", "benchmarks.torcheeg_pipeline", path, folder, EPOCHS)
            scores["peer"] = float(printed.splitlines()[-1])

    result = race("end_to_end", "TorchEEG", ours, peer, 3, "", SLOW_REPEATS)
    assert abs(scores["ours"] - scores["peer"]) < 0.1, scores
    yield replace(
        result, agreement=f"Accuracy {scores['ours']:.3f}; the peer's {scores['peer']:.3f}."
    )
