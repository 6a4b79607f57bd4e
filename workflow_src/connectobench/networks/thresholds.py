"""From a symmetric matrix of weights to a graph: a boolean adjacency without self-loops."""

import numpy as np


def by_density(weights: np.ndarray, density: float) -> np.ndarray:
    """Keep this share of the possible edges, strongest first."""
    rows, columns = np.triu_indices(len(weights), 1)
    strongest = np.argsort(-weights[rows, columns], kind="stable")[: round(density * len(rows))]
    adjacency = np.zeros(weights.shape, bool)
    adjacency[rows[strongest], columns[strongest]] = True
    return adjacency | adjacency.T
