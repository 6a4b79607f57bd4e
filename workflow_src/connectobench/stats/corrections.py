"""Adjusting a family of p-values for its size."""

import numpy as np
from scipy.stats import false_discovery_control

SIGNIFICANCE = 0.05


def correct(p_values: np.ndarray, method: str) -> np.ndarray:
    """By `holm`, `bonferroni` or `fdr` (Benjamini and Hochberg). NaN is no test, and stays NaN."""
    adjusted = np.array(p_values, float)
    tested = np.isfinite(adjusted)
    p, count = adjusted[tested], int(tested.sum())
    if not count:
        return adjusted
    if method == "fdr":
        p = false_discovery_control(p)
    elif method == "bonferroni":
        p *= count
    else:
        order = np.argsort(p)
        p[order] = np.maximum.accumulate(p[order] * np.arange(count, 0, -1))
    adjusted[tested] = np.minimum(p, 1)
    return adjusted
