"""How many links a message crosses, over those that the requirement counts."""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.network.costs import Arcs
from gpu_em.network.model import Model

EXACT_WORK = 30_000_000  # nodes × links: up to this, the longest route is sought from every node
SWEEPS = 4  # from the farthest node found so far, otherwise


class Hops(NamedTuple):
    most: int
    estimated: bool  # then the true figure may be higher
    to_gateway: Any = None  # by node, as is the next, if there is a gateway
    next_hop: Any = None  # -1 for a gateway


def count_hops(model: Model, arcs: Arcs) -> Hops:
    """A route may begin or end at a leaf, but not pass one. So it sends from a copy of itself."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, (tails, heads) = len(model), arcs
    sender = np.arange(nodes) + nodes * model.leaves
    ends = sender[tails].astype(np.int32), heads.astype(np.int32)
    graph: Any = csr_array((np.ones(len(tails)), ends), shape=(2 * nodes, 2 * nodes))
    if len(model.gateways):
        hops, onward, _ = dijkstra(
            graph.T, indices=model.gateways, min_only=True, return_predecessors=True
        )
        return Hops(
            int(hops[sender].max()), False, hops[sender].astype(int), onward[sender].clip(min=-1)
        )
    if nodes * max(len(tails), nodes) <= EXACT_WORK:
        hops = dijkstra(graph, indices=sender)[:, :nodes]
        np.fill_diagonal(hops, 0)
        return Hops(int(hops.max()), False)
    most, node = 0, 0
    for _ in range(SWEEPS):
        hops = dijkstra(graph, indices=sender[node])[:nodes]
        hops[node] = 0
        most, node = max(most, int(hops.max())), int(hops.argmax())
    return Hops(most, True)
