"""Nearest neighbours."""

from sklearn.neighbors import KNeighborsClassifier

from connectobench.models import catalog


def build(settings: catalog.Knn, seed: int) -> KNeighborsClassifier:
    return KNeighborsClassifier(settings.neighbours, weights="distance")
