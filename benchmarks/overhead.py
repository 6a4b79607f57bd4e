"""The share of a run that is not a step's own work: imports, planning, scheduling and forking.

It runs on one core, so that no time is idle and the shares add up.
"""

import os
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import end_to_end
from benchmarks.logs import job_costs
from benchmarks.timing import run_benchmark, seconds


def overhead() -> None:
    studies = {"demo": ({"extends": "demo"}, [])}
    if sheet := end_to_end.sheet():
        studies["end_to_end"] = end_to_end.config(sheet), [end_to_end.TARGET]
    rows, traced = [], os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    for name, (config, targets) in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            total = seconds(
                partial(run_benchmark, config, Path(folder), *targets, cores=1, env=traced)
            )
            jobs = job_costs(Path(folder))
        work = (jobs["seconds"] - jobs["import_s"]).sum()
        rows.append(
            {
                "case": name,
                "jobs": len(jobs),
                "total_s": total,
                "work_s": work,
                "overhead": 1 - work / total,
            }
        )
    pd.DataFrame(rows).to_csv("results/overhead.csv", index=False)
    print(pd.DataFrame(rows).round(2).to_string(index=False))
