"""Spanning trees: the baseline solution, the bridges between clusters, and a cheap bound."""

import math
from typing import NamedTuple

import numpy as np

from gpu_em.arrays import Floats, Ints, distinct, first_of_runs
from gpu_em.network.connectivity import components
from gpu_em.network.costs import Arcs, Geometry
from gpu_em.network.exits import ExitFinder, Exits, Weight
from gpu_em.network.infeasible import explain_infeasible
from gpu_em.network.model import Network

NEARBY_GROUPS = 4  # a group is bridged to this many others, so that cycles of groups can form
BRIDGE_SLACK = 6.0  # a bridge dearer than this many times the group's cheapest is not worth having
BRIDGES_PER_PAIR = 20  # a dearer bridge may start at a loud node, or be heard by more


class Skeleton(NamedTuple):
    """The baseline solution, the arcs that make it one, and other arcs between clusters."""

    powers: Floats
    arcs: Arcs
    costs: Floats  # of `arcs`
    bridges: Arcs


def skeleton(network: Network, finder: ExitFinder) -> Skeleton:
    """The minimum spanning tree of two-way links, joined up by one-way links if it must be."""
    found = _boruvka(len(network), finder, Weight.DEARER, NEARBY_GROUPS, BRIDGE_SLACK)
    tree = minimum_tree(len(network), found)
    tails, heads = np.append(tree.tails, tree.heads), np.append(tree.heads, tree.tails)
    if len(tree.tails) < len(network) - 1:
        tails, heads = _join_one_way(network, finder, tails, heads)
    powers, costs = np.zeros(len(network)), network._cost(tails, heads)
    np.maximum.at(powers, tails, costs)
    bridges = np.append(found.tails, found.heads), np.append(found.heads, found.tails)
    return Skeleton(powers, (tails, heads), costs, bridges)


def tree_bound(network: Network, finder: ExitFinder) -> float:
    """A lower bound for the whole problem, in near-linear time.

    Every solution holds a tree of arcs towards any chosen root, in which each other node pays
    for its own arc, and the root pays at least its lowest rung. So does every other node.
    """
    nodes = len(network)
    if isinstance(network._needs, Geometry):
        found = _boruvka(nodes, finder, Weight.CHEAPER, 1, 1.0)
    else:  # a link may be listed from its far end alone, where Borůvka's method would miss it
        tails, heads = next(network._needs.arcs_near(np.full(nodes, np.inf)))
        found = Exits(tails, heads, network._needs.needs)
    tails, heads, _ = minimum_tree(nodes, found)
    needs = np.minimum(network._needs.need(tails, heads), network._needs.need(heads, tails))
    edges = network._price(needs, np.full(len(needs), network._caps.argmax()))
    nearest = finder.exits(np.arange(nodes), 1, Weight.FORWARD)
    floor = network._cost(nearest.tails, nearest.heads)
    return max(math.fsum(floor), math.fsum(edges) + floor.max(initial=0.0))


def _boruvka(nodes: int, finder: ExitFinder, weight: Weight, count: int, slack: float) -> Exits:
    """Edges that include a minimum spanning forest: each round joins every group to its nearest."""
    labels: Ints = np.arange(nodes)
    rounds = [Exits(labels[:0], labels[:0], np.empty(0))]
    while labels.any():
        found = finder.exits(labels, count, weight, slack)
        if not len(found.tails):
            break
        by_weight = np.argsort(found.weights, kind="stable")
        own, other = labels[found.tails], labels[found.heads]
        by_pair = by_weight[np.argsort((own * nodes + other)[by_weight], kind="stable")]
        first = first_of_runs(own[by_pair], other[by_pair])
        rank = np.arange(len(first)) - np.flatnonzero(first)[np.cumsum(first) - 1]
        rounds.append(Exits(*(column[by_pair[rank < BRIDGES_PER_PAIR]] for column in found)))
        nearest = by_weight[np.unique(own[by_weight], return_index=True)[1]]
        labels = components(labels.max() + 1, own[nearest], other[nearest], strong=False)[labels]
    return Exits(*map(np.concatenate, zip(*rounds, strict=True)))


def minimum_tree(nodes: int, edges: Exits) -> Exits:
    """SciPy reads a zero or tiny weight as no edge, so it is given the edges' ranks instead."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    order = np.argsort(edges.weights, kind="stable")
    first = np.unique((edges.tails * nodes + edges.heads)[order], return_index=True)[1]
    ends = edges.tails[order[first]].astype(np.int32), edges.heads[order[first]].astype(np.int32)
    tree = minimum_spanning_tree(csr_array((first + 1.0, ends), shape=(nodes, nodes)))
    chosen = order[tree.data.astype(np.int64) - 1]
    return Exits(*(column[chosen] for column in edges))


def _join_one_way(network: Network, finder: ExitFinder, tails: Ints, heads: Ints) -> Arcs:
    """Add arcs between the strongly connected groups until one is left, then keep few of them."""
    nodes = len(network)
    forest = tails, heads
    islands = labels = components(nodes, tails, heads)
    keys = distinct(tails * nodes + heads)
    count = NEARBY_GROUPS
    while labels.any():
        found = finder.exits(labels, count, Weight.FORWARD)
        grown = distinct(np.append(keys, found.tails * nodes + found.heads))
        if len(grown) == len(keys):
            # With no new arc, some group has no way out. More arcs only name the groups better.
            if count >= min(labels.max(), 2**22 // nodes):
                raise explain_infeasible(network, labels)
            count *= 4
        keys = grown
        labels = components(nodes, *np.divmod(keys, nodes))
    tails, heads = np.divmod(keys, nodes)
    costs = network._cost(tails, heads)
    out, back = (
        _cheapest_paths(islands[ends[0]], islands[ends[1]], costs)
        for ends in ((tails, heads), (heads, tails))
    )
    kept = np.append(out, back)
    return np.append(forest[0], tails[kept]), np.append(forest[1], heads[kept])


def _cheapest_paths(tails: Ints, heads: Ints, costs: Floats) -> Ints:
    """The arcs of a tree of cheapest paths from node 0."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes = int(tails.max()) + 1
    order = np.argsort(costs, kind="stable")
    keys, first = np.unique((tails * nodes + heads)[order], return_index=True)
    arcs = order[first]
    lengths = costs[arcs] / (costs.max() or 1.0) + 1e-12  # above zero, which would mean no arc
    ends = tails[arcs].astype(np.int32), heads[arcs].astype(np.int32)
    graph = csr_array((lengths, ends), shape=(nodes, nodes))
    before = dijkstra(graph, indices=0, return_predecessors=True)[1].astype(np.int64)
    return arcs[np.searchsorted(keys, before[1:] * nodes + np.arange(1, nodes))]
