"""Whether a model beats chance or another model. Every test takes the subject as the unit."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from connectobench.stats.corrections import SIGNIFICANCE, correct
from connectobench.stats.predictions import classes_of
from connectobench.stats.scores import confusions, subject_scores
from connectobench.storage import stack

# With fewer, no two-sided signed-rank test can reach 0.05.
MIN_SUBJECTS = 6
MOST_EXACT = 50
PERMUTATIONS = 9999
TOO_FEW = "too few subjects to tell"


def signed_rank(differences: np.ndarray, alternative: str = "two-sided") -> dict[str, Any]:
    """Wilcoxon's test, with the matched-pairs rank-biserial correlation as the effect size."""
    # Rounded, so that equal scores tie whatever the order of summation.
    nonzero = differences.round(12)[differences.round(12) != 0]
    ranks = stats.rankdata(np.abs(nonzero))
    effect = float(ranks @ np.sign(nonzero) / ranks.sum()) if len(nonzero) else 0.0
    found = {"test": "Wilcoxon signed-rank", "n_subjects": len(differences), "effect_size": effect}
    if len(differences) < MIN_SUBJECTS:
        return found | {"test": TOO_FEW, "p": np.nan}
    if len(nonzero) > MOST_EXACT:
        return found | {"p": stats.wilcoxon(nonzero, alternative=alternative).pvalue}
    # Scores tie often, and SciPy is then exact only by trying all signs, at a second a test.
    doubled, chances = (2 * ranks).astype(int), np.ones(1)
    for rank in doubled:
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    observed = doubled[nonzero > 0].sum()
    above, below = chances[observed:].sum(), chances[: observed + 1].sum()
    return found | {"p": above if alternative == "greater" else min(1, 2 * min(above, below))}


def against_chance(predictions: pd.DataFrame) -> dict[str, Any]:
    """One-sided. People with several classes are each set against guessing among all classes.

    If most have one class, their labels are permuted instead: a model that always names the larger
    group is right about most people, and must not pass.
    """
    people, classes = subject_scores(predictions), classes_of(predictions)
    counts = confusions(predictions, ["subject"])
    calls = counts.sum(axis=1) / counts.sum(axis=(1, 2))[:, None]
    single = (people["n_classes"] == 1).to_numpy()
    if single.mean() <= 0.5:
        return signed_rank(
            (people["value"] - 1 / people["n_classes"])[~single].to_numpy(), "greater"
        )
    calls, labels = calls[single], pd.Index(classes).get_indexer(people["label"][single])
    found = {
        "test": "permutation of subjects' labels",
        "n_subjects": len(labels),
        "effect_size": np.nan,
    }
    if len(labels) < MIN_SUBJECTS:
        return found | {"test": TOO_FEW, "p": np.nan}
    sizes = np.bincount(labels)

    def recall(assigned: np.ndarray, axis: int) -> np.ndarray:
        return (calls[np.arange(len(calls)), assigned] / sizes[assigned]).sum(axis=axis)

    options = {
        "permutation_type": "pairings",
        "alternative": "greater",
        "n_resamples": PERMUTATIONS,
    }
    return found | {"p": stats.permutation_test([labels], recall, random_state=0, **options).pvalue}


def with_holm(tests: pd.DataFrame) -> pd.DataFrame:
    """The tests of one dataset and protocol are a family."""
    families = tests.groupby(["dataset", "protocol"], sort=False) if len(tests) else []
    return stack(rows.assign(p_holm=correct(rows["p"].to_numpy(), "holm")) for _, rows in families)


def compare_models(people: pd.DataFrame) -> pd.DataFrame:
    """Every pair of models on each dataset and protocol, from the table of subjects' scores."""
    rows = []
    for (dataset, protocol), own in people.groupby(["dataset", "protocol"], sort=False):
        values = own.pivot(index=["subject", "label"], columns="model", values="value")
        # Groups count equally, as in balanced accuracy, however many people each has.
        groups = values.index.get_level_values("label").to_series()
        weights = np.ones(len(values))
        if (groups != "").all():
            weights = len(groups) / (
                groups.nunique() * groups.map(groups.value_counts()).to_numpy()
            )
        for model, other in combinations(own["model"].unique(), 2):
            differences = weights * (values[model] - values[other]).to_numpy()
            names = {"dataset": dataset, "protocol": protocol, "model": model, "other": other}
            rows.append(names | {"difference": differences.mean()} | signed_rank(differences))
    return with_holm(pd.DataFrame(rows))


def rank_models(scores: pd.DataFrame) -> pd.DataFrame:
    """Mean ranks over datasets, Friedman's test and Nemenyi's critical difference (Demšar 2006).

    A dataset's protocols are averaged first, as they share their data. A model that lacks any
    result is not ranked.
    """
    headline = scores[(scores["level"] == "window") & (scores["metric"] == "balanced_accuracy")]
    table = headline.pivot(index=["dataset", "protocol"], columns="model", values="value").dropna(
        axis=1
    )
    table = table.groupby("dataset").mean()
    datasets, models = table.shape
    if datasets < 2 or models < 2:
        return pd.DataFrame()
    ranks = table.rank(axis=1, ascending=False).mean().sort_values()
    reach = stats.studentized_range.isf(SIGNIFICANCE, models, np.inf) / np.sqrt(2)
    return (
        ranks.rename("mean_rank")
        .reset_index()
        .assign(
            n_datasets=datasets,
            critical_difference=reach * np.sqrt(models * (models + 1) / (6 * datasets)),
            friedman_p=stats.friedmanchisquare(*table.to_numpy().T).pvalue
            if models > 2
            else np.nan,
        )
    )
