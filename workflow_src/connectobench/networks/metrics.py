"""Graph metrics, as in Table C.1 of Wang et al. 2025, doi:10.1016/j.inffus.2025.102971."""

import igraph
import numpy as np


def graph_metrics(adjacency: np.ndarray) -> dict[str, float]:
    """Mean clustering, and mean path length over the pairs of nodes that are connected."""
    graph = igraph.Graph(n=len(adjacency), edges=np.argwhere(np.triu(adjacency, 1)).tolist())
    return {
        "cc": graph.transitivity_avglocal_undirected(mode="zero"),
        "cpl": graph.average_path_length(unconn=True),
        "connected": float(graph.is_connected()),
    }
