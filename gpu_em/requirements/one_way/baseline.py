"""The first solution on one-way links:
a minimum spanning tree, or the reason that there is none.
"""

import numpy as np

from gpu_em.errors import InfeasibleError
from gpu_em.network.costs import Arcs
from gpu_em.network.graph.components import components
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.graph.spanning import NEARBY_GROUPS, Baseline, two_way_forest
from gpu_em.network.model import Model
from gpu_em.requirements.explaining import cheapest_help, cut_off
from gpu_em.runtime.arrays import Floats, Ints, distinct


def build_baseline(model: Model, finder: NeighbourFinder) -> Baseline:
    """The minimum spanning tree of two-way links, joined up by one-way links if it must be."""
    tree, bridges = two_way_forest(model, finder)
    arcs = tree
    if len(arcs[0]) < 2 * (len(model) - 1):
        arcs = _join_one_way(model, finder, *arcs)
    return Baseline.of(model, arcs, bridges, tree)


def _join_one_way(model: Model, finder: NeighbourFinder, tails: Ints, heads: Ints) -> Arcs:
    """Add arcs between the strongly connected groups until one is left, then keep few of them."""
    nodes = len(model)
    forest = tails, heads
    islands = labels = components(nodes, tails, heads)
    keys = distinct(tails * nodes + heads)
    count = NEARBY_GROUPS
    while labels.any():
        found = finder.nearest_groups(labels, count, Weight.FORWARD)
        grown = distinct(np.append(keys, found.tails * nodes + found.heads))
        if len(grown) == len(keys):
            # With no new arc, some group has no way out. More arcs only name the groups better.
            if count >= min(labels.max(), 2**22 // nodes):
                raise _infeasible(model, finder, labels)
            count *= 4
        keys = grown
        labels = components(nodes, *np.divmod(keys, nodes))
    tails, heads = np.divmod(keys, nodes)
    costs = model.cost(tails, heads)
    out, back = (
        cheapest_paths(islands[ends[0]], islands[ends[1]], costs)
        for ends in ((tails, heads), (heads, tails))
    )
    kept = np.append(out, back)
    return np.append(forest[0], tails[kept]), np.append(forest[1], heads[kept])


def _infeasible(model: Model, finder: NeighbourFinder, labels: Ints) -> InfeasibleError:
    """Any solution must leave each group that now has no way out."""
    stuck = ~np.isin(labels, labels[finder.nearest_groups(labels, 1, Weight.FORWARD).tails])
    node = model.ids[int(stuck.argmax())]
    advice = cheapest_help(model, labels, Weight.FORWARD, stuck) or (
        f"No link is listed out of the group of {node!r}, so more power would not help."
    )
    return cut_off(model, labels, "the network can't be connected", advice)


def cheapest_paths(tails: Ints, heads: Ints, costs: Floats) -> Ints:
    """The arcs of a tree of cheapest paths from node 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes = int(max(tails.max(), heads.max())) + 1
    order = np.argsort(costs, kind="stable")
    keys, first = np.unique((tails * nodes + heads)[order], return_index=True)
    arcs = order[first]
    lengths = costs[arcs] / (costs.max() or 1.0) + 1e-12  # above zero, which would mean no arc
    ends = tails[arcs].astype(np.int32), heads[arcs].astype(np.int32)
    graph = csr_array((lengths, ends), shape=(nodes, nodes))
    before = dijkstra(graph, indices=0, return_predecessors=True)[1].astype(np.int64)
    return arcs[np.searchsorted(keys, before[1:] * nodes + np.arange(1, nodes))]
