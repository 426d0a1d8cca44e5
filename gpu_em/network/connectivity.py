"""The test that every answer must pass. It shares no code with the search."""

import numpy as np

from gpu_em.arrays import Floats, Ints, distinct
from gpu_em.network.model import Network


def components(nodes: int, tails: Ints, heads: Ints, strong: bool = True) -> Ints:
    """Each node's component, numbered from 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(nodes, nodes))
    return connected_components(graph, connection="strong" if strong else "weak")[1].astype(int)


def groups_at(network: Network, powers: Floats) -> Ints:
    """Each node's strongly connected group at these powers: all 0 when they are a solution.

    Groups are merged as the arcs arrive, so memory stays small however many arcs are on.
    """
    labels: Ints = np.arange(len(network))
    between: Ints = np.empty((2, 0), dtype=np.int64)
    for tails, heads in network._arcs(powers, nearest_first=True):
        between = np.hstack([between, [labels[tails], labels[heads]]])
        merged = components(int(labels.max()) + 1, between[0], between[1])
        labels, between = merged[labels], merged[between]
        if not labels.any():
            break
        keys = (between[0] * len(labels) + between[1])[between[0] != between[1]]
        between = np.array(np.divmod(distinct(keys), len(labels)))
    return labels
