"""One connectivity matrix per class: a person's windows are averaged before any statistic."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

# The class of each window, and (windows, channels, channels) for each band.
Batch = tuple[np.ndarray, Mapping[str, np.ndarray]]


def class_means(batches: Iterable[Batch]) -> dict[tuple[str, str], np.ndarray]:
    """Mean absolute connectivity by (class, band), with a zero diagonal."""
    totals: dict[tuple[str, str], np.ndarray] = {}
    counts: Counter[str] = Counter()
    for labels, bands in batches:
        counts.update(labels)
        for label in dict.fromkeys(labels):
            for band, matrices in bands.items():
                total = np.abs(matrices[labels == label]).sum(axis=0, dtype=np.float64)
                totals[label, band] = totals.get((label, band), 0) + total
    upper = {
        key: np.triu(total + total.T, 1) / (2 * counts[key[0]]) for key, total in totals.items()
    }
    return {key: matrix + matrix.T for key, matrix in upper.items()}
