"""Pool the explanations of one model's folds and seeds, per explainer."""

from pathlib import Path

from connectobench.explain.summary import fidelity_table, importance_table
from connectobench.storage import labelled, read_meta, read_tables, stack, write_table


def run(
    *, explanations: list[Path], fidelity: Path, channel_importance: Path, names: dict[str, str]
) -> None:
    channels = [meta["channels"] for meta in map(read_meta, explanations) if "channels" in meta]
    scores, maps = [], []
    for explainer, rows in read_tables(explanations, ["explainer"]).groupby(
        "explainer", sort=False
    ):
        keys = names | {"explainer": explainer}
        scores.append(labelled(fidelity_table(rows), **keys))
        maps.append(labelled(importance_table(rows, channels[0]), **keys))
    write_table(stack(scores), fidelity)
    write_table(stack(maps), channel_importance)
