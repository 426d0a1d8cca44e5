"""Places for the nodes of a network that has no positions."""

import numpy as np

from gpu_em.runtime.arrays import Floats, Ints

SPRING_NODES = 250  # the Kamada-Kawai layout takes seconds above this


def laid_out(nodes: int, tails: Ints, heads: Ints) -> Floats:
    """The main axes of the hop counts from a few nodes, relaxed by springs if there are few."""
    import networkx as nx
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    if nodes < 3:
        return np.column_stack([np.arange(nodes), np.zeros(nodes)])
    ends = tails.astype(np.int32), heads.astype(np.int32)
    graph = csr_array((np.ones(len(tails)), ends), shape=(nodes, nodes))
    rng = np.random.default_rng(0)
    hops = shortest_path(graph, directed=False, indices=rng.permutation(nodes)[:50]).T
    apart = 1 + 1.5 * hops[np.isfinite(hops)].max()  # for nodes that no links join
    squared = hops.clip(max=apart) ** 2
    squared -= squared.mean(axis=0)
    squared -= squared.mean(axis=1, keepdims=True)
    left, weights, _ = np.linalg.svd(squared, full_matrices=False)
    places = left[:, :2] * np.sqrt(weights[:2])
    places = places / abs(places).max() + rng.normal(0, 0.2 / nodes**0.5, places.shape)
    if nodes <= SPRING_NODES and np.isfinite(hops).all():
        laid = nx.kamada_kawai_layout(nx.Graph(graph), pos=dict(enumerate(places)), weight=None)
        places = np.array([laid[node] for node in range(nodes)])
    return places
