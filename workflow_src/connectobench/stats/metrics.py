"""Scores of confusion matrices (..., true, predicted). What is undefined is NaN, never 0."""

import numpy as np


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    undefined = np.full(np.shape(denominator), np.nan)
    return np.divide(numerator, denominator, out=undefined, where=denominator > 0)


def _over_true_classes(per_class: np.ndarray, confusion: np.ndarray) -> np.ndarray:
    """The mean over the classes that occur. With a single one, it says nothing."""
    occurs = confusion.sum(axis=-1) > 0
    count = occurs.sum(axis=-1)
    return _ratio(np.where(occurs, per_class, 0).sum(axis=-1), np.where(count > 1, count, 0))


def _hits(confusion: np.ndarray) -> np.ndarray:
    return np.diagonal(confusion, axis1=-2, axis2=-1)


def accuracy(confusion: np.ndarray) -> np.ndarray:
    return _ratio(_hits(confusion).sum(axis=-1), confusion.sum(axis=(-2, -1)))


def balanced_accuracy(confusion: np.ndarray) -> np.ndarray:
    """The mean recall of the classes."""
    return _over_true_classes(_ratio(_hits(confusion), confusion.sum(axis=-1)), confusion)


def macro_f1(confusion: np.ndarray) -> np.ndarray:
    """The mean over the classes of 2 TP / (2 TP + FP + FN)."""
    sizes = confusion.sum(axis=-1) + confusion.sum(axis=-2)
    return _over_true_classes(_ratio(2 * _hits(confusion), sizes), confusion)


METRICS = {"balanced_accuracy": balanced_accuracy, "accuracy": accuracy, "macro_f1": macro_f1}
