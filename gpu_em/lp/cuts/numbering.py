"""Numbering the nodes in preorder of a spanning tree.

A subtree is then one interval, most cuts are a few, and neighbours lie near each other in memory.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.network.graph.nearest import WeightedArcs
from gpu_em.network.graph.spanning import Baseline, minimum_tree
from gpu_em.runtime.arrays import Flags, Ints, inverse


class Preorder(NamedTuple):
    """Node k is the model's `order[k]`, and its subtree is the nodes `k : k + sizes[k]`."""

    order: Ints
    sizes: Ints  # (relays,)


def preorder(base: Baseline, leaf: Flags) -> Preorder:
    """The relays, and then the leaves in the order of their relays, which are in no subtree."""
    relays, (tails, heads) = np.flatnonzero(~leaf), base.arcs
    place, inner = np.cumsum(~leaf) - 1, ~(leaf[tails] | leaf[heads])
    order, sizes = _along(
        len(relays), WeightedArcs(place[tails[inner]], place[heads[inner]], base.costs[inner])
    )
    beside, outer = np.zeros(len(leaf), dtype=np.int64), leaf[heads]
    beside[heads[outer]] = inverse(order)[place[tails[outer]]]
    leaves = np.flatnonzero(leaf)[np.argsort(beside[leaf], kind="stable")]
    return Preorder(np.append(relays[order], leaves), sizes)


def _along(nodes: int, links: WeightedArcs) -> tuple[Ints, Ints]:
    """The order and the subtrees' sizes. Smaller subtrees come first, to keep neighbours near."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    tree = minimum_tree(nodes, links)
    ends = tree.tails.astype(np.int32), tree.heads.astype(np.int32)
    graph = csr_array((np.ones(nodes - 1), ends), shape=(nodes, nodes))
    downwards, parents = breadth_first_order(graph, 0, directed=False)
    parents[0], sizes = 0, np.ones(nodes, dtype=np.int64)
    _add_up(downwards, parents, sizes)
    places = np.zeros(nodes, dtype=np.int64)
    _place(np.argsort(sizes, kind="stable"), downwards, parents, sizes, places, np.ones_like(sizes))
    order = inverse(places)
    return order, sizes[order]


@compiled
def _add_up(downwards: Ints, parents: Ints, sizes: Ints) -> None:
    for node in downwards[:0:-1]:
        sizes[parents[node]] += sizes[node]


@compiled
def _place(
    by_size: Ints, downwards: Ints, parents: Ints, sizes: Ints, places: Ints, taken: Ints
) -> None:
    for node in by_size[:-1]:
        places[node] = taken[parents[node]]
        taken[parents[node]] += sizes[node]
    for node in downwards[1:]:
        places[node] += places[parents[node]]
