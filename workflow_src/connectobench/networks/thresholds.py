"""From a symmetric matrix of weights to a graph: a boolean adjacency without self-loops."""

import math

import numpy as np

from connectobench.networks.settings import GraphSettings


def threshold(weights: np.ndarray, settings: GraphSettings) -> tuple[np.ndarray, bool]:
    """The graph, and whether a Cluster-Span Threshold ended on a limit of its range.

    A pair of weight 0 is never an edge.
    """
    rows, columns = np.triu_indices(len(weights), 1)
    values = weights[rows, columns]
    order = np.argsort(-values, kind="stable")[: np.count_nonzero(values)]
    at_limit = False
    if settings.cutoff is not None:
        count = int((values > settings.cutoff).sum())
    elif settings.density is not None:
        count = round(settings.density * len(values))
    else:
        low, high = (share * len(values) for share in settings.density_range)
        least, most = math.ceil(low - 1e-9), math.floor(high + 1e-9)
        count = cluster_span(rows[order[:most]], columns[order[:most]], least)
        at_limit = count <= least or count >= most
    adjacency = np.zeros(weights.shape, bool)
    adjacency[rows[order[:count]], columns[order[:count]]] = True
    return adjacency | adjacency.T, at_limit


def growing_transitivity(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """3 × triangles / connected triples after each edge is added; NaN while there is no triple."""
    # Each node's neighbours are the bits of an integer.
    neighbours = [0] * (int(columns.max(initial=0)) + 1)
    triangles = triples = 0
    found = []
    for a, b in zip(rows.tolist(), columns.tolist(), strict=True):
        triangles += (neighbours[a] & neighbours[b]).bit_count()
        triples += neighbours[a].bit_count() + neighbours[b].bit_count()
        neighbours[a] |= 1 << b
        neighbours[b] |= 1 << a
        found.append(3 * triangles / triples if triples else math.nan)
    return np.array(found)


def cluster_span(rows: np.ndarray, columns: np.ndarray, least: int) -> int:
    """How many of these edges, strongest first, bring transitivity nearest ½ (Smith et al. 2015).

    Transitivity is not monotonic, so every count from `least` is tried. Ties go to the most edges.
    """
    distance = np.nan_to_num(np.abs(growing_transitivity(rows, columns) - 0.5), nan=np.inf)
    candidates = distance[max(least, 1) - 1 :]
    return len(distance) - (int(candidates[::-1].argmin()) if len(candidates) else 0)
