"""A page of explanations per dataset and protocol."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from connectobench.report.context import Context, Page, address
from connectobench.report.scalp import scalp_maps

TOP_CHANNELS = 5


def pages(context: Context) -> Iterator[Page]:
    for comparison in context.comparisons() if context.config["explainers"] else ():
        fidelity = context.results.rows("fidelity", **comparison)
        models = {
            model: {
                "sizes": sorted(rows["n_channels"].unique()),
                "scores": {
                    explainer: own.to_dict("records")
                    for explainer, own in rows.groupby("explainer", sort=False)
                },
                "maps": _maps(context, comparison | {"model": model}),
            }
            for model, rows in fidelity.groupby("model", sort=False)
        }
        title = f"Explanations: {comparison['dataset']}"
        values = comparison | {"models": models}
        yield Page(address("explanations", *comparison.values()), "explanations", title, values)


def _maps(context: Context, names: dict[str, str]) -> dict[str, Any]:
    electrodes = context.electrodes[names["dataset"]]
    truth = context.results.rows("planted_truth", dataset=names["dataset"])
    found = {}
    importance = context.results.rows("channel_importance", **names)
    for explainer, rows in importance.groupby("explainer", sort=False):
        table = rows.pivot(index="channel", columns="label", values="importance")
        table = table.loc[electrodes["channels"]]
        maps = {label: table[label].to_numpy() for label in table}
        planted = {label: _planted(truth, label, electrodes["channels"]) for label in table}
        figure = scalp_maps(maps, electrodes, "share of explanations", (0, 1), planted)
        found[explainer] = {
            "figure": context.save(figure, "importance", *names.values(), explainer),
            "top": {label: list(table[label].nlargest(TOP_CHANNELS).index) for label in table},
        }
    return found


def _planted(truth: pd.DataFrame, label: str, channels: list[str]) -> np.ndarray:
    effects = truth[(truth["label"] == label) & truth["partner"].isna()]
    return np.isin(channels, effects["channel"].tolist())
