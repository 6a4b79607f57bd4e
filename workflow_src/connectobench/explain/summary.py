"""From the explanations of single windows to an explainer's scores and maps."""

import pandas as pd

from connectobench.explain.fidelity import SCORES
from connectobench.stats.bootstrap import mean_over_subjects


def fidelity_table(explanations: pd.DataFrame) -> pd.DataFrame:
    """Scores per number of channels: averaged within each subject, then over subjects."""
    rows = []
    for size, group in explanations.groupby("n_channels"):
        subjects = group.groupby("subject")[list(SCORES)].mean()
        row = {"n_channels": size}
        for name in SCORES:
            found = mean_over_subjects(subjects[name].to_numpy())
            row |= {name: found.pop("value"), **{f"{name}_{end}": found[end] for end in found}}
        rows.append(row | {"n_windows": len(group), "n_subjects": len(subjects)})
    return pd.DataFrame(rows)


def importance_table(explanations: pd.DataFrame, channels: list[str]) -> pd.DataFrame:
    """Per true class, the share of the smallest explanations that contain each channel."""
    smallest = explanations[explanations["n_channels"] == explanations["n_channels"].min()]
    tables = []
    for label, group in smallest.groupby("label"):
        counts = group["channels"].explode().value_counts().reindex(channels, fill_value=0)
        shares = counts.to_numpy() / len(group)
        tables.append(pd.DataFrame({"label": label, "channel": channels, "importance": shares}))
    return pd.concat(tables, ignore_index=True)
