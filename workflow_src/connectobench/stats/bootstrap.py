"""Intervals that resample subjects, because one person's windows are not independent."""

from collections.abc import Hashable, Sequence

import numpy as np

RESAMPLES = 2000
# With fewer people than this a bootstrap interval is far too narrow to be of use.
MIN_SUBJECTS = 5


def subject_weights(strata: Sequence[Hashable]) -> np.ndarray:
    """How often each subject is drawn, (1 + resamples, subjects); the first row is the sample.

    Subjects are redrawn within their stratum, so no resample loses a diagnostic group. If some
    stratum has a single subject, who would never vary, all are drawn from one pool.
    """
    rng = np.random.default_rng(0)
    groups: dict[Hashable, list[int]] = {}
    for position, stratum in enumerate(strata):
        groups.setdefault(stratum, []).append(position)
    pools = list(groups.values())
    if min(map(len, pools)) == 1:
        pools = [list(range(len(strata)))]
    weights = np.ones((1 + RESAMPLES, len(strata)))
    for pool in pools:
        weights[1:, pool] = rng.multinomial(len(pool), np.full(len(pool), 1 / len(pool)), RESAMPLES)
    return weights


def estimate(values: np.ndarray, n_subjects: int) -> dict[str, float]:
    """The value and 95% percentile interval, from one statistic per row of `subject_weights`."""
    resampled = values[1:][np.isfinite(values[1:])]
    low = high = np.nan
    if n_subjects >= MIN_SUBJECTS and len(resampled) and np.isfinite(values[0]):
        low, high = np.percentile(resampled, [2.5, 97.5])
    return {"value": float(values[0]), "ci_low": float(low), "ci_high": float(high)}


def mean_over_subjects(values: np.ndarray) -> dict[str, float]:
    """The mean of one value per subject, with its interval."""
    return estimate(subject_weights([0] * len(values)) @ values / len(values), len(values))
