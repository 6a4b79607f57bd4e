"""Time, disk and memory on simulated data of SEED's size, and of a tenth of it.

It needs 16 GB of disk.
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.logs import job_costs
from benchmarks.timing import run_benchmark

SEED = {"n_subjects": 15, "n_sessions": 3, "n_trials": 15, "trial_s": 227}
SIZES = {
    "a tenth of the length": SEED | {"trial_s": 23},
    "SEED": SEED,
    "3 short subjects": {"n_subjects": 3},
    "30 short subjects": {"n_subjects": 30},
}
SIGNALS = {"n_channels": 62, "rate_hz": 200, "window_s": 1, "protocols": ["loso"]}
MODELS = {"dgcnn": {"epochs": 1}, "dlinear": {"epochs": 1}}


def scale() -> None:
    tables = []
    for name, size in SIZES.items():
        fold = "results/models/simulated/loso/{}/seed-0/S01/checkpoint.npz"
        config = {"datasets": {"simulated": size | SIGNALS}, "models": MODELS}
        with tempfile.TemporaryDirectory() as folder:
            run_benchmark(config, Path(folder), *map(fold.format, MODELS))
            jobs = job_costs(Path(folder)).groupby("rule")
            table = jobs.agg(
                jobs=("seconds", "size"), total_s=("seconds", "sum"), peak_mb=("peak_mb", "max")
            )
            for rule, place in (("prepare", "prepared"), ("features", "features")):
                files = Path(folder, "results", place).rglob("*.parquet")
                table.loc[rule, "disk_mb"] = sum(file.stat().st_size for file in files) / 1e6
        tables.append(table.reset_index().assign(size=name))
        print(tables[-1].round(1).to_string(index=False), flush=True)
    pd.concat(tables).to_csv("results/scale.csv", index=False)
