"""One subject's recordings to windows, and a record of what was kept."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from connectobench.datasets.base import Entry, Reader, Trial
from connectobench.datasets.catalog import READERS
from connectobench.errors import InputError
from connectobench.preprocessing.channels import require_same_channels
from connectobench.preprocessing.montage import describe, read_montage
from connectobench.preprocessing.pipeline import Prepared, prepare
from connectobench.preprocessing.settings import Preprocessing
from connectobench.settings import parse_component
from connectobench.storage import write_table
from connectobench.windows import Block, write_windows


def run(
    *,
    windows: Path,
    trials: Path,
    reader: dict[str, Any],
    entries: list[dict[str, Any]],
    preprocessing: dict[str, Any],
    **_tracked: Any,
) -> None:
    source = parse_component(Reader, READERS, reader)
    settings = Preprocessing.parse(preprocessing, "")
    subject = entries[0]["subject"]
    loaded = chain.from_iterable(source.load(Entry(**entry)) for entry in entries)
    done = ((trial, prepare(trial.signal, settings)) for trial in loaded)
    first = next(done)
    channels, first_source = first[1].channels, first[0].signal.source
    records = []

    def blocks(pairs: Iterator[tuple[Trial, Prepared]]) -> Iterator[Block]:
        for trial, prepared in pairs:
            require_same_channels({first_source: channels, trial.signal.source: prepared.channels})
            keys = {"subject": subject, "session": trial.session, "trial": trial.trial}
            keys["label"] = trial.label
            records.append(keys | _record(trial, prepared))
            yield pd.DataFrame(keys | {"window": prepared.numbers}), prepared.values
        if not any(record["kept"] for record in records):
            raise InputError(
                f"{first_source}: subject {subject} has no usable window of {settings.window_s:g} "
                "s; the trials are too short or flat. Lower `window_s`, or leave this subject out."
            )

    meta = describe(channels, read_montage(settings.montage)) | {"rate_hz": settings.rate_hz}
    write_windows(blocks(chain([first], done)), windows, meta | {"feature": "raw"})
    write_table(pd.DataFrame(records), trials, **meta)


def _record(trial: Trial, prepared: Prepared) -> dict[str, Any]:
    return {
        "source": trial.signal.source,
        "recorded_rate_hz": trial.signal.rate_hz,
        "dropped_channels": ", ".join(prepared.dropped_channels),
        "checksum": prepared.checksum,
        "kept": len(prepared.numbers),
        **prepared.rejected,
    }
