"""Differences between classes in one network: in whole graphs, at nodes and on edges."""

from itertools import combinations

import numpy as np
import pandas as pd

from connectobench.networks.metrics import METRIC_NAMES
from connectobench.networks.nbs import network_based_statistic
from connectobench.networks.settings import GroupSettings
from connectobench.networks.subject import EDGES
from connectobench.stats.corrections import correct
from connectobench.stats.groups import Groups, compare
from connectobench.storage import labelled, stack

ALL_CLASSES = "all classes"


def _groups(rows: pd.DataFrame, column: str, classes: list[str]) -> Groups:
    values = np.array(rows[column].tolist(), float).reshape(len(rows), -1)
    return Groups.of(rows["subject"].tolist(), rows["label"].tolist(), values, classes)


def _tested(groups: Groups, **keys: object) -> pd.DataFrame:
    names = list(groups.samples)
    contrast = f"{names[1]} − {names[0]}" if len(names) == 2 else ALL_CLASSES
    return labelled(pd.DataFrame(compare(groups)), **keys, contrast=contrast)


def _corrected(table: pd.DataFrame, settings: GroupSettings) -> pd.DataFrame:
    return table.assign(p_corrected=correct(table["p"].to_numpy(), settings.correction))


def graph_tests(metrics: pd.DataFrame, classes: list[str], settings: GroupSettings) -> pd.DataFrame:
    """All bands and metrics are one family of tests, and all post-hoc pairs another."""
    overall, pairwise = [], []
    chosen = metrics[metrics["metric"].isin(list(METRIC_NAMES))]
    for (band, metric), rows in chosen.groupby(["band", "metric"], sort=False):
        groups = _groups(rows, "value", classes)
        overall.append(_tested(groups, band=band, metric=metric, post_hoc=False))
        for pair in combinations(classes, 2) if len(classes) > 2 else ():
            pairwise.append(_tested(groups.between(*pair), band=band, metric=metric, post_hoc=True))
    return stack(_corrected(stack(family), settings) for family in (overall, pairwise) if family)


def node_tests(
    arrays: pd.DataFrame, classes: list[str], channels: list[str], settings: GroupSettings
) -> pd.DataFrame:
    """The channels of one band and metric are a family."""
    nodes = arrays[arrays["metric"] != EDGES].groupby(["band", "metric"], sort=False)
    return stack(
        _corrected(
            _tested(_groups(rows, "values", classes), band=band, metric=metric, channel=channels),
            settings,
        )
        for (band, metric), rows in nodes
    )


def edge_tests(
    arrays: pd.DataFrame, classes: list[str], channels: list[str], settings: GroupSettings
) -> pd.DataFrame:
    """The edges of one band are a family. `nbs_p` is also multiplied by the number of bands."""
    first, second = np.array(channels)[np.array(np.triu_indices(len(channels), 1))]
    bands = arrays[arrays["metric"] == EDGES].groupby("band", sort=False)
    tables = []
    for band, rows in bands:
        groups = _groups(rows, "values", classes)
        table = _corrected(_tested(groups, band=band, channel=first, partner=second), settings)
        components, p = np.full(len(table), -1), np.empty(0)
        if groups.is_testable:
            components, p = network_based_statistic(
                groups, len(channels), settings.nbs_p, settings.permutations
            )
        # Component -1 picks the NaN at the end.
        adjusted = np.append(np.minimum(p * bands.ngroups, 1), np.nan)
        tables.append(table.assign(nbs_component=components, nbs_p=adjusted[components]))
    return stack(tables)


def edge_means(arrays: pd.DataFrame, channels: list[str]) -> pd.DataFrame:
    """Each edge's mean over the subjects of a class."""
    first, second = np.array(channels)[np.array(np.triu_indices(len(channels), 1))]
    edges = arrays[arrays["metric"] == EDGES].groupby(["band", "label"], sort=False)["values"]
    return stack(
        pd.DataFrame(
            {
                "band": band,
                "label": label,
                "channel": first,
                "partner": second,
                "value": np.mean(list(own), axis=0),
            }
        )
        for (band, label), own in edges
    )


def node_table(arrays: pd.DataFrame, channels: list[str]) -> pd.DataFrame:
    nodes = arrays[arrays["metric"] != EDGES].assign(channel=lambda rows: [channels] * len(rows))
    long = nodes.explode(["channel", "values"], ignore_index=True)
    return long.rename(columns={"values": "value"}).astype({"value": float, "channel": str})
