"""The network-based statistic (Zalesky et al. 2010): are the differing edges connected?"""

import igraph
import numpy as np
from scipy import stats

from connectobench.stats.groups import Groups

PERMUTATIONS_AT_ONCE = 200


def network_based_statistic(
    groups: Groups, n_nodes: int, edge_p: float, permutations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each edge's component (-1 for none), and each component's family-wise p.

    The variables of `groups` are the upper triangle. An edge counts if its F-test has p < `edge_p`,
    a component's size is its number of edges, and labels are permuted within people if paired.
    """
    values = np.vstack(list(groups.samples.values()))
    sizes = np.array([len(sample) for sample in groups.samples.values()])
    classes = len(sizes)
    labels = np.repeat(np.arange(classes), sizes)
    if groups.paired:
        values = values - np.tile(np.mean(list(groups.samples.values()), axis=0), (classes, 1))
    values = values - values.mean(axis=0)
    error_freedom = (classes - 1) * (sizes[0] - 1) if groups.paired else len(values) - classes
    # Permuting leaves the total sum of squares alone, so F is a threshold on the classes' share.
    ratio = stats.f.isf(edge_p, classes - 1, error_freedom) * (classes - 1) / error_freedom
    needed = (values**2).sum(axis=0) * ratio / (1 + ratio)

    def differing(assignments: np.ndarray) -> np.ndarray:
        members = (assignments[:, None] == np.arange(classes)[:, None]) / np.sqrt(sizes)[:, None]
        sums = members.reshape(-1, len(values)) @ values
        return (sums.reshape(len(assignments), classes, -1) ** 2).sum(axis=1) > needed

    pairs = np.transpose(np.triu_indices(n_nodes, 1))
    rng, largest = np.random.default_rng(0), []
    for done in range(0, permutations, PERMUTATIONS_AT_ONCE):
        count = min(PERMUTATIONS_AT_ONCE, permutations - done)
        layout = labels.reshape(classes, -1) if groups.paired else labels
        shuffled = rng.permuted(np.array([layout] * count), axis=1).reshape(count, -1)
        for edges in differing(shuffled):
            largest.append(np.bincount(_components(pairs[edges], n_nodes)).max(initial=0))
    (observed,) = differing(labels[None])
    components = np.full(len(pairs), -1)
    _, components[observed], counts = np.unique(
        _components(pairs[observed], n_nodes), return_inverse=True, return_counts=True
    )
    return components, (1 + (np.array(largest) >= counts[:, None]).sum(axis=1)) / (1 + permutations)


def _components(edges: np.ndarray, n_nodes: int) -> np.ndarray:
    """The component that each edge lies in."""
    membership = igraph.Graph(n=n_nodes, edges=edges.tolist()).connected_components().membership
    return np.array(membership)[edges[:, 0]]
