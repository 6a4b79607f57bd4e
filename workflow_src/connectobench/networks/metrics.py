"""Graph metrics, as in Table C.1 of Wang et al. 2025, doi:10.1016/j.inffus.2025.102971.

Graphs are boolean adjacencies (n, n). What a graph does not define is NaN.
"""

import math
import random

import igraph
import numpy as np

METRIC_NAMES = {
    "strength": "Strength",
    "cpl": "Characteristic path length",
    "ge": "Global efficiency",
    "nbc": "Betweenness centrality",
    "cc": "Clustering coefficient",
    "le": "Local efficiency",
    "mod": "Modularity",
    "sigma": "Small-world σ",
}
SWAPS_PER_EDGE = 10
LOUVAIN_RUNS = 5


def as_graph(adjacency: np.ndarray) -> igraph.Graph:
    return igraph.Graph(n=len(adjacency), edges=np.argwhere(np.triu(adjacency, 1)).tolist())


def node_metrics(adjacency: np.ndarray) -> dict[str, np.ndarray]:
    """Path length is over the nodes that can be reached; betweenness counts ordered pairs."""
    graph = as_graph(adjacency)
    return {
        "cpl": 1 / np.array(graph.closeness()),
        "ge": np.array(graph.harmonic_centrality()),
        "nbc": 2 * np.array(graph.betweenness()),
        "cc": np.array(graph.transitivity_local_undirected(mode="zero")),
        "le": np.array([_efficiency(graph.subgraph(own)) for own in graph.get_adjlist()]),
    }


def _efficiency(graph: igraph.Graph) -> float:
    return sum(graph.harmonic_centrality()) / graph.vcount() if graph.vcount() > 1 else 0.0


def graph_metrics(
    adjacency: np.ndarray, random_graphs: int, seed: int
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """The metrics of the whole graph, and of each node."""
    graph, nodes = as_graph(adjacency), node_metrics(adjacency)
    igraph.set_random_number_generator(random.Random(seed))
    whole = {name: float(values.mean()) for name, values in nodes.items()}
    whole["cpl"] = graph.average_path_length(unconn=True)
    whole["mod"] = max(graph.community_multilevel().modularity for _ in range(LOUVAIN_RUNS))
    whole["sigma"] = _small_worldness(graph, whole["cc"], whole["cpl"], random_graphs)
    whole |= {"density": graph.density(), "connected": float(graph.is_connected())}
    return whole, nodes


def _small_worldness(graph: igraph.Graph, clustering: float, length: float, count: int) -> float:
    """σ = (C / C_rand) / (L / L_rand), against `count` rewirings that keep every degree."""
    if graph.ecount() < 2:
        return math.nan
    nulls = []
    for _ in range(count):
        null = graph.copy()
        null.rewire(SWAPS_PER_EDGE * graph.ecount())
        nulls.append((null.transitivity_avglocal_undirected("zero"), null.average_path_length()))
    null_clustering, null_length = np.mean(nulls, axis=0)
    return clustering / null_clustering * null_length / length if null_clustering else math.nan
