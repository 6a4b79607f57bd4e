"""Join the pieces of all datasets and models into the result tables, and compare the models."""

from pathlib import Path
from typing import Any

import pandas as pd

from connectobench import tables
from connectobench.stats.significance import compare_models, rank_models, with_holm
from connectobench.storage import read_tables, write_csv, write_table


def run(*, files: list[Path], planted_truth: list[dict[str, Any]], **pieces: list[Path]) -> None:
    def write(name: str, table: pd.DataFrame) -> pd.DataFrame:
        table = table.reindex(columns=list(dict.fromkeys([*tables.columns(name), *table.columns])))
        write_table(table, tables.exact_path(files[0].parent, name))
        if tables.FILE_NAMES[name].endswith(".csv"):
            write_csv(table, files[0].parent / tables.FILE_NAMES[name])
        return table

    honest = {}
    for name, paths in pieces.items():
        table = read_tables(paths)
        table = write(name, with_holm(table) if name == "chance_tests" else table)
        if "leaky" in table:
            honest[name] = table[table["leaky"].eq(False)]
    write("model_tests", compare_models(honest["subject_scores"]))
    write("ranks", rank_models(honest["scores"]))
    write("planted_truth", pd.DataFrame(planted_truth))
