"""One subject's brain networks, per class and band, and their graph metrics."""

from pathlib import Path
from typing import Any

import pandas as pd

from connectobench.features.extract import extract
from connectobench.networks.averaging import class_means
from connectobench.networks.metrics import graph_metrics
from connectobench.networks.settings import Measured
from connectobench.networks.thresholds import by_density
from connectobench.storage import labelled, read_meta, write_table
from connectobench.windows import read_blocks


def run(
    *,
    windows: Path,
    graph_metrics_file: Path,
    network: dict[str, Any],
    bands: dict[str, Any],
    names: dict[str, str],
) -> None:
    settings, rate_hz = Measured.parse(network, ""), read_meta(windows)["rate_hz"]
    batches = (
        (
            keys["label"].to_numpy(),
            {band: extract(f"{settings.use}_{band}", values, rate_hz, bands) for band in bands},
        )
        for keys, values in read_blocks(windows)
    )
    rows = [
        {"band": band, "label": label, "metric": metric, "value": value}
        for (label, band), weights in class_means(batches).items()
        for metric, value in graph_metrics(by_density(weights, settings.density)).items()
    ]
    write_table(labelled(pd.DataFrame(rows), **names), graph_metrics_file)
