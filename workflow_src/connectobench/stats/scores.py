"""A model's scores: pooled over its held-out predictions, per fold and per subject.

Each is computed per seed and then averaged over the seeds.
"""

import numpy as np
import pandas as pd

from connectobench.stats.bootstrap import estimate, subject_weights
from connectobench.stats.metrics import confusion_metrics, ranking_metrics, ratio, summarise
from connectobench.stats.predictions import classes_of, per_person, probability_columns


def confusions(predictions: pd.DataFrame, by: list[str]) -> np.ndarray:
    """Counts with an axis for each column in `by`, in order of appearance, then true, predicted."""
    classes = pd.Index(classes_of(predictions))
    axes = [pd.factorize(predictions[column])[0] for column in by]
    shape = [axis.max() + 1 for axis in axes] + [len(classes)] * 2
    axes += [classes.get_indexer(predictions[column]) for column in ("label", "predicted")]
    counts = np.bincount(np.ravel_multi_index(axes, shape), minlength=np.prod(shape))
    return counts.reshape(shape).astype(float)


def _evaluate(
    decisions: pd.DataFrame, unit: str, weights: np.ndarray, positive: str | None, ranked: bool
) -> dict[str, np.ndarray]:
    """Each metric as (rows of `weights`, seeds); `weights` says how often each unit counts."""
    classes = classes_of(decisions)
    position = None if positive is None else classes.index(positive)
    counts = np.tensordot(weights, confusions(decisions, [unit, "seed"]), axes=1)
    found = confusion_metrics(counts, position)
    if not ranked:
        return found
    units, seeds = (pd.factorize(decisions[column])[0] for column in (unit, "seed"))
    labels = decisions["label"].to_numpy()
    per_class = np.full((2, *counts.shape[:-1]), np.nan)
    for number, column in enumerate(probability_columns(classes)):
        for seed in range(counts.shape[1]) if position in (None, number) else ():
            own = seeds == seed
            scores, is_positive = decisions[column].to_numpy()[own], labels[own] == classes[number]
            per_class[:, :, seed, number] = ranking_metrics(
                scores, is_positive, units[own], weights
            )
    auc, precision = summarise(per_class, np.stack([counts.sum(axis=-1) > 0] * 2), position)
    return found | {"auc": auc, "average_precision": precision}


def score(
    predictions: pd.DataFrame, positive: str | None = None, ranked: bool = True
) -> pd.DataFrame:
    """A row per level and metric. Folds in which a metric is undefined are left out of its mean."""
    rows = []
    for level, decisions in (("window", predictions), ("subject", per_person(predictions))):
        if decisions is None:
            continue
        strata = [tuple(has) for has in confusions(decisions, ["subject"]).sum(axis=-1) > 0]
        pooled = _evaluate(decisions, "subject", subject_weights(strata), positive, ranked)
        folds = _evaluate(decisions, "fold", np.eye(decisions["fold"].nunique()), positive, ranked)
        for name, values in pooled.items():
            per_fold = pd.Series(folds[name].mean(axis=1)).dropna()
            spread = {
                "fold_mean": per_fold.mean(),
                "fold_sd": per_fold.std(),
                "n_folds": len(per_fold),
            }
            spread |= {"seed_sd": pd.Series(values[0]).std(), "n_subjects": len(strata)}
            rows.append(
                {
                    "level": level,
                    "metric": name,
                    **estimate(values.mean(axis=1), len(strata)),
                    **spread,
                }
            )
    return pd.DataFrame(rows)


def subject_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each subject's mean recall over the classes they have, and `label` if that is only one."""
    counts = confusions(predictions, ["subject"])
    recalls = ratio(np.diagonal(counts, axis1=1, axis2=2), counts.sum(axis=2))
    n_classes = np.isfinite(recalls).sum(axis=1)
    only = np.array(classes_of(predictions))[counts.sum(axis=2).argmax(axis=1)]
    return pd.DataFrame(
        {
            "subject": predictions["subject"].unique(),
            "label": np.where(n_classes == 1, only, ""),
            "n_classes": n_classes,
            "value": np.nanmean(recalls, axis=1),
        }
    )
