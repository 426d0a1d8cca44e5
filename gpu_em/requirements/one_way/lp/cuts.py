"""Cuts, and the rungs that leave them.

A cut is a set of nodes, of which some node must reach the rest. Cuts are held as a boolean array
`inside` of shape (nodes, cuts). Nearly all have one small side, so an arc crosses only a few.
A cut must hold a relay. One between relays holds all the leaves, so that no arc to a leaf counts.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import as_int, compiled, inlined, inner
from gpu_em.network.graph.nearest import WeightedArcs
from gpu_em.network.graph.spanning import minimum_tree
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Flags, Floats, Ints, offsets


class _Climb(NamedTuple):
    """What it takes to follow one ladder after another across the cuts."""

    inside: Flags  # (cuts, nodes)
    start: Ints  # run 2i of `cuts` has node i in a small inside, and run 2i + 1 in a small outside
    cuts: Ints
    seen: Ints  # (cuts,) the last climb that left a cut with a small outside, or began beyond it
    held: Ints  # the cuts with a small inside that this climb has still to leave
    left: Ints  # the cuts that the latest arc is the first to leave


def leaving(ladders: Ladders, nodes: Ints, powers: Floats, inside: Flags) -> Flags:
    """(len(nodes), cuts): whether each node, at its power, has an arc out of each cut."""
    left = np.zeros((len(nodes), inside.shape[1]), dtype=bool)
    if left.size:
        _leave(ladders, nodes, powers, _climb_for(inside.T), left)
    return left


def priced(ladders: Ladders, inside: Flags, duals: Floats) -> Floats:
    """Each arc's cost, less the duals of the cuts that its tail leaves with it and those before."""
    prices = np.empty(len(ladders.cost))
    _price(ladders, _climb_for(inside.T[duals > 0]), duals[duals > 0], prices)
    return prices


def cluster_cuts(ladders: Ladders) -> Flags:
    """Both sides of each cluster that single linkage forms, unless the lowest rungs leave it.

    Separation would grow these sets a node at a time, in as many rounds of the LP.
    """
    nodes = ladders.nodes
    links = ladders.select(~ladders.leaf[ladders.head])
    tree = minimum_tree(nodes, WeightedArcs(links.tails(), links.head.astype(np.int64), links.cost))
    merges = np.argsort(tree.weights, kind="stable")[:-1]
    labels, clusters = np.arange(nodes), np.empty((len(merges), nodes), dtype=bool)
    for cluster, edge in zip(clusters, merges, strict=True):
        labels[labels == labels[tree.heads[edge]]] = labels[tree.tails[edge]]
        cluster[:] = labels == labels[tree.tails[edge]]
    return unmet(ladders, ladders.floor(), np.concatenate([clusters | ladders.leaf, ~clusters]).T)


def unmet(ladders: Ladders, powers: Floats, inside: Flags) -> Flags:
    """The cuts that no node leaves at these powers."""
    return inside[:, ~leaving(ladders, np.arange(ladders.nodes), powers, inside).any(axis=0)]


def _climb_for(inside: Flags) -> _Climb:
    inside, (count, nodes) = np.ascontiguousarray(inside), inside.shape
    large = inside.view(np.uint8).sum(axis=1, dtype=np.int32) > nodes // 2
    cuts, members = np.divmod(np.flatnonzero(inside != large[:, None]), nodes)
    runs = 2 * members + large[cuts]
    start = offsets(np.bincount(runs, minlength=2 * nodes))
    by_run = np.sort(runs * count + cuts) % max(count, 1)
    return _Climb(inside, start, by_run, *np.full((3, count), -1))


@inner
def _begin(find_crossings: _Climb, number: int, node: int) -> int:
    """Returns how many cuts are held."""
    first, middle = find_crossings.start[2 * node], find_crossings.start[2 * node + 1]
    for place in range(first, middle):
        find_crossings.held[place - first] = find_crossings.cuts[place]
    for place in range(middle, find_crossings.start[2 * node + 2]):
        find_crossings.seen[find_crossings.cuts[place]] = number
    return middle - first


@inlined
def _reach(find_crossings: _Climb, number: int, head: int, held: int) -> tuple[int, int]:
    """Add an arc. Returns how many cuts are still held, and how many it is the first to leave."""
    left = 0
    for place in range(held - 1, -1, -1):
        if not find_crossings.inside[find_crossings.held[place], head]:
            held -= 1
            find_crossings.left[left], find_crossings.held[place] = (
                find_crossings.held[place],
                find_crossings.held[held],
            )
            left += 1
    for place in range(find_crossings.start[2 * head + 1], find_crossings.start[2 * head + 2]):
        if find_crossings.seen[find_crossings.cuts[place]] != number:
            find_crossings.seen[find_crossings.cuts[place]], find_crossings.left[left] = (
                number,
                find_crossings.cuts[place],
            )
            left += 1
    return held, left


@compiled
def _leave(
    ladders: Ladders, nodes: Ints, powers: Floats, find_crossings: _Climb, left: Flags
) -> None:
    for row in range(len(nodes)):
        held = _begin(find_crossings, row, nodes[row])
        for arc in range(ladders.start[nodes[row]], ladders.start[nodes[row] + 1]):
            if ladders.cost[arc] > powers[row]:
                break
            held, count = _reach(find_crossings, row, as_int(ladders.head[arc]), held)
            for place in range(count):
                left[row, find_crossings.left[place]] = True


@compiled
def _price(ladders: Ladders, find_crossings: _Climb, duals: Floats, prices: Floats) -> None:
    for node in range(len(ladders.start) - 1):
        held, gain = _begin(find_crossings, node, node), 0.0
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            held, count = _reach(find_crossings, node, as_int(ladders.head[arc]), held)
            for place in range(count):
                gain += duals[find_crossings.left[place]]
            prices[arc] = ladders.cost[arc] - gain
