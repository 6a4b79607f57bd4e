"""Recordings saved as bare arrays, whose rate and channel names the config must give."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from connectobench.datasets.matlab import load_variable, numeric_variables
from connectobench.datasets.recordings import MICROVOLTS_PER, Recording, Unit, reading
from connectobench.errors import InputError, listing
from connectobench.settings import Settings
from connectobench.text import encoding_of, tidy

ARRAY_SUFFIXES = (".mat", ".npy", ".csv", ".tsv")
MAX_TABLE_BYTES = 4 * 10**9


class ArrayFormat(Settings):
    recorded_rate_hz: Annotated[float, Field(ge=16, le=100_000)] | None = None
    channel_names: list[str] | None = None
    variable: str | None = None
    unit: Unit | None = None

    def require_description(self, file: Path) -> None:
        suffix = file.suffix.lower()
        if suffix in ARRAY_SUFFIXES and not self.recorded_rate_hz:
            raise InputError(f"{file.name} does not state its rate. Set `recorded_rate_hz`.")
        if suffix in (".mat", ".npy") and not self.channel_names:
            raise InputError(f"{file.name} does not name its channels. Set `channel_names`.")

    def open_array(self, path: Path) -> Recording:
        self.require_description(path)
        stat = path.stat()
        given = tuple(self.channel_names or ())
        values, names = _load(path, given, self.variable, (stat.st_size, stat.st_mtime_ns))
        if (
            values.ndim != 2
            or values.shape.count(len(names)) != 1
            or values.dtype.kind not in "fiu"
        ):
            raise InputError(
                f"{path}: holds {values.dtype} values of shape {values.shape}, but needs real "
                f"numbers on two axes, exactly one of them for the {len(names)} channels. "
                "Correct `channel_names` or the file."
            )
        values = values if len(values) == len(names) else values.T
        scale = MICROVOLTS_PER[self.unit or "uV"]

        def fetch(start: int, stop: int) -> np.ndarray:
            return values[:, start:stop].astype(float) * scale

        return Recording(path, names, self.recorded_rate_hz or 0, values.shape[1], fetch)


# Consecutive trials often lie in one file; `stamp` tells its versions apart.
@lru_cache(maxsize=1)
def _load(
    path: Path, names: tuple[str, ...], variable: str | None, stamp: tuple[int, int]
) -> tuple[np.ndarray, tuple[str, ...]]:
    if path.suffix.lower() == ".mat":
        return load_variable(path, variable or _only_signal(path, len(names))), names
    with reading(path):
        if path.suffix.lower() == ".npy":
            return np.load(path, mmap_mode="r", allow_pickle=False), names
        return _read_table(path, names)


def _only_signal(path: Path, channels: int) -> str:
    shapes = numeric_variables(path)
    fitting = [name for name, shape in shapes.items() if channels in shape and min(shape) > 1]
    if len(fitting) != 1:
        raise InputError(
            f"{path}: {len(fitting)} of its variables ({listing(shapes)}) could be {channels} "
            "channels of signal. Name the right one in `variable`, or correct `channel_names`."
        )
    return fitting[0]


def _read_table(path: Path, names: tuple[str, ...]) -> tuple[np.ndarray, tuple[str, ...]]:
    """A header row, if there is one, names the columns."""
    import pandas as pd

    if path.stat().st_size > MAX_TABLE_BYTES:
        raise InputError(f"{path}: over the limit of 4 GB for a text recording. Save it as .npy.")
    with path.open("rb") as file:
        encoding = encoding_of(file.read(200)) or "utf-8"
    with path.open(encoding=encoding, errors="replace") as text:
        first, second = text.readline(), text.readline()
    delimiter = next((mark for mark in "\t;" if mark in first), ",")
    has_header = bool(re.search(r"[a-df-zA-DF-Z]|\b[eE][0-9]", first.lower().replace("nan", "")))
    table = pd.read_csv(
        path,
        sep=delimiter,
        decimal="," if delimiter != "," and "," in second else ".",
        header=0 if has_header else None,
        encoding=encoding,
        encoding_errors="replace",
    )
    if has_header:
        # Timestamps and markers may be text; they are no channels, and are dropped later.
        table = table.apply(pd.to_numeric, errors="coerce")
        names = tuple(tidy(cell).strip('"') for cell in first.split(delimiter))
    if not names:
        raise InputError(f"{path}: has no header row of channel names. Set `channel_names`.")
    return table.to_numpy(float), names
