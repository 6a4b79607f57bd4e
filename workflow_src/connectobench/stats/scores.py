"""A model's scores, pooled over its held-out predictions and averaged over seeds."""

import numpy as np
import pandas as pd

from connectobench.stats.bootstrap import estimate, subject_weights
from connectobench.stats.metrics import METRICS
from connectobench.stats.predictions import classes_of, per_person


def confusions(predictions: pd.DataFrame, by: list[str]) -> np.ndarray:
    """Counts with an axis for each column in `by`, in order of appearance, then true, predicted."""
    classes = pd.Index(classes_of(predictions))
    axes = [pd.factorize(predictions[column])[0] for column in by]
    shape = [axis.max() + 1 for axis in axes] + [len(classes)] * 2
    axes += [classes.get_indexer(predictions[column]) for column in ("label", "predicted")]
    counts = np.bincount(np.ravel_multi_index(axes, shape), minlength=np.prod(shape))
    return counts.reshape(shape).astype(float)


def score(predictions: pd.DataFrame) -> pd.DataFrame:
    """Rows of level, metric, value, ci_low and ci_high."""
    rows = []
    for level, decisions in (("window", predictions), ("subject", per_person(predictions))):
        if decisions is None:
            continue
        counts = confusions(decisions, ["subject", "seed"])
        strata = [tuple(has_class) for has_class in counts.sum(axis=(1, 3)) > 0]
        resampled = np.tensordot(subject_weights(strata), counts, axes=1)
        for name, metric in METRICS.items():
            values = metric(resampled).mean(axis=1)
            rows.append({"level": level, "metric": name, **estimate(values, len(counts))})
    return pd.DataFrame(rows)
