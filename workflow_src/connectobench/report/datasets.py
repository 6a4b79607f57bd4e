"""A page per dataset."""

from collections.abc import Iterator
from typing import Any

from connectobench.report.context import Context, Page, address
from connectobench.report.leaderboard import leaderboard
from connectobench.stats.predictions import classes_of
from connectobench.stats.scores import confusions


def pages(context: Context) -> Iterator[Page]:
    for name in context.datasets:
        trials = context.results.rows("trials", dataset=name).query("not copy")
        boards = [
            leaderboard(context, comparison) | {"confusions": _confusions(context, comparison)}
            for comparison in context.comparisons()
            if comparison["dataset"] == name
        ]
        values = {
            "dataset": name,
            "boards": boards,
            "n_subjects": trials["subject"].nunique(),
            "n_windows": trials["kept"].sum(),
            "n_channels": len(context.electrodes[name]["channels"]),
            "classes": context.classes(name),
        }
        yield Page(address("datasets", name), "dataset", name, values)


def _confusions(context: Context, comparison: dict[str, str]) -> dict[str, Any]:
    found = {}
    for model in context.config["models"]:
        predictions = context.results.rows("predictions", **comparison, model=model)
        counts = confusions(predictions, ["seed"]).mean(axis=0)
        found[model] = {"classes": classes_of(predictions), "counts": counts.tolist()}
    return found
