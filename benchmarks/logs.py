"""What the jobs' logs say of their cost."""

import re
from pathlib import Path

import pandas as pd


def job_costs(folder: Path) -> pd.DataFrame:
    """Per job: seconds in its step, of which in imports if those were traced, and peak memory."""
    rows, logs = [], folder / "results" / "logs"
    for log in logs.rglob("*.log"):
        text = log.read_text()
        seconds, megabytes = re.findall(r"finished in ([0-9.]+) s, peak memory ([0-9]+)", text)[0]
        imports = sum(map(int, re.findall(r"import time: +([0-9]+)", text))) / 1e6
        place = log.relative_to(logs).with_suffix("").parts
        rule = f"train {place[3]}" if place[0] == "train" else place[0]
        rows.append(
            {
                "rule": rule,
                "seconds": float(seconds),
                "import_s": imports,
                "peak_mb": int(megabytes),
            }
        )
    return pd.DataFrame(rows)
