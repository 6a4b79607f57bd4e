"""Join the pieces of all datasets and models into the result tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from connectobench import tables
from connectobench.storage import read_tables, write_csv, write_table


def run(*, files: list[Path], planted_truth: list[dict[str, Any]], **pieces: list[Path]) -> None:
    folder = files[0].parent
    for name, file_name in tables.FILE_NAMES.items():
        if name == "planted_truth":
            table = pd.DataFrame(planted_truth)
        else:
            table = read_tables(pieces.get(name, []))
        table = table.reindex(columns=list(dict.fromkeys([*tables.columns(name), *table.columns])))
        write_table(table, tables.exact_path(folder, name))
        if file_name.endswith(".csv"):
            write_csv(table, folder / file_name)
