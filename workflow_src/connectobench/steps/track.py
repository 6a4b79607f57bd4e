"""Bring the MLflow store up to date with the result tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from connectobench.results import Results
from connectobench.storage import write_table
from connectobench.tracking import Tracker


def run(*, tables: list[Path], receipt: Path, store: str, runs: list[dict[str, Any]]) -> None:
    results, tracker = Results(tables[0].parent), Tracker(Path(store))
    logged = []
    for run in runs:
        log = tracker.log_network if "network" in run["names"] else tracker.log_model
        logged.append(run["names"] | {"run_id": log(results, run["names"], run["parameters"])})
    write_table(pd.DataFrame(logged), receipt)
