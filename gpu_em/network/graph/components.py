"""Components of a graph, by SciPy."""

import numpy as np

from gpu_em.runtime.arrays import Ints


def components(nodes: int, tails: Ints, heads: Ints, strong: bool = True) -> Ints:
    """Each node's component, numbered from 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), shape=(nodes, nodes))
    return connected_components(graph, connection="strong" if strong else "weak")[1].astype(int)
