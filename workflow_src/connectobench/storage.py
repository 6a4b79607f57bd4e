"""Tables on disk. Every write is atomic, and every Parquet file states its format version."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from connectobench.errors import InputError
from connectobench.files import atomic

FORMAT_VERSION = 1
METADATA_KEY = b"connectobench"
# What a spreadsheet would run as a formula. A plain signed number is harmless.
FORMULA = r"^(?![+-]?[0-9.]+$)(?=[=+\-@\t\r])"


def versioned(meta: Mapping[str, Any]) -> dict[bytes, str]:
    return {METADATA_KEY: json.dumps({**meta, "format_version": FORMAT_VERSION})}


def require_known_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, but this release reads up to "
            f"{FORMAT_VERSION}. Upgrade connectobench."
        )


def read_meta(path: Path) -> dict[str, Any]:
    try:
        meta = json.loads((pq.read_schema(path).metadata or {})[METADATA_KEY])
    except (pa.ArrowInvalid, KeyError):
        raise InputError(
            f"{path}: damaged, or not written by connectobench. Delete it and run again."
        ) from None
    require_known_version(meta["format_version"], path)
    return meta


def write_table(table: pd.DataFrame, path: Path, **meta: Any) -> None:
    arrow = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    with atomic(path) as scratch:
        pq.write_table(arrow.replace_schema_metadata(versioned(meta)), scratch)


def read_table(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    read_meta(path)
    return pq.ParquetFile(path).read(columns, use_threads=False).to_pandas(use_threads=False)


def stack(tables: Iterable[pd.DataFrame], columns: Iterable[str] = ()) -> pd.DataFrame:
    """The rows of all tables; with no rows at all, an empty table with `columns`."""
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))


def read_tables(paths: Iterable[Path], columns: Iterable[str] = ()) -> pd.DataFrame:
    return stack(map(read_table, paths), columns)


def labelled(table: pd.DataFrame, **keys: Any) -> pd.DataFrame:
    """`table` with constant columns in front."""
    return table.assign(**keys)[[*keys, *(name for name in table.columns if name not in keys)]]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV in which text stays text: an apostrophe disarms what looks like a formula."""
    text = table.select_dtypes(exclude=["number", "bool"])
    disarmed = text.astype(object).replace(FORMULA, "'", regex=True)
    with atomic(path) as scratch:
        table.assign(**dict(disarmed.items())).to_csv(scratch, index=False)
