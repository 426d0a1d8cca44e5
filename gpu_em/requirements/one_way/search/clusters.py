"""Choosing the bridges between clusters first, on a network with each cluster shrunk to its ports.

A cycle through many clusters can replace the spanning tree's two-way bridges, but no window of the
full network holds enough clusters to find it. A *port* is a node at which a bridge begins.
"""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.network.components import components
from gpu_em.network.ladders import Ladders
from gpu_em.network.spanning import Skeleton
from gpu_em.requirements.one_way.search.improve import LOUD_SHARE, gather, improve, typical
from gpu_em.runtime.arrays import Floats, Ints, distinct, first_of_runs

BRIDGE = 8.0  # times the typical power: a dearer arc joins two clusters
LEVELS = 8  # of clusters within clusters, at most; each is BRIDGE times dearer again
TRIES, SWEEPS = 2, 8
MOST_ROUNDS, EFFORT = 10, 2000  # rounds, and rounds × ports: the first round gains nearly all


class _Ports(NamedTuple):
    """Any solution on `ladders`, with the other nodes at `quiet`, is one for the whole network."""

    ladders: Ladders
    nodes: Ints  # each port's number in the network
    quiet: Floats  # (all nodes,) powers that connect each cluster within itself


def choose_bridges(ladders: Ladders, base: Skeleton, seed: int, spread: Any, stop: Any) -> Floats:
    """A solution no worse than `base`, the largest clusters first. `spread` maps over threads."""
    powers, least = base.powers, BRIDGE * typical(base.powers)
    if powers[powers > least].sum() <= LOUD_SHARE * powers.sum():
        return powers
    for level in reversed(range(LEVELS)):
        longest = least * BRIDGE**level
        if powers.max() > longest and not stop[0]:
            ports = _find_ports(ladders, base, powers, longest)
            powers = _search(ports, powers, (seed, level), spread, stop) if ports else powers
    return powers


def _search(ports: _Ports, start: Floats, key: tuple[int, ...], spread: Any, stop: Any) -> Floats:
    tries = np.tile(start[ports.nodes], (TRIES, 1))

    def search(turn: int) -> None:
        for step in range(min(MOST_ROUNDS, 1 + EFFORT // len(ports.nodes))):
            improve(ports.ladders, tries[turn], None, SWEEPS, (*key, turn, step), stop)

    spread(search, range(TRIES))
    gather(ports.ladders, tries, key, stop)
    powers = ports.quiet.copy()
    powers[ports.nodes] = tries[tries.sum(axis=1).argmin()]
    return powers


def _find_ports(ladders: Ladders, base: Skeleton, powers: Floats, longest: float) -> _Ports | None:
    """The clusters are what the baseline connects with no arc over `longest`."""
    short = base.costs <= longest
    tails, heads, costs = base.arcs[0][short], base.arcs[1][short], base.costs[short]
    cluster = components(ladders.nodes, tails, heads)
    if not cluster.any():
        return None
    within, quiet = cluster[tails] == cluster[heads], np.zeros(ladders.nodes)
    np.maximum.at(quiet, tails[within], costs[within])
    tails = ladders.tails()
    sources, targets = cluster[tails], cluster[ladders.head]
    in_use = (sources != targets) & (ladders.cost <= powers[tails])
    cheapest = _cheapest_between(sources, targets, ladders.cost)
    ports = distinct(np.append(tails[in_use], tails[cheapest]))
    ports = ports[np.argsort(cluster[ports], kind="stable")]
    return _Ports(_shrunk(ladders, cluster, ports, quiet[ports]), ports, quiet)


def _cheapest_between(sources: Ints, targets: Ints, costs: Floats) -> Ints:
    """The places of the cheapest arc from each source to each other target."""
    order = np.flatnonzero(sources != targets)
    order = order[np.lexsort((costs[order], targets[order], sources[order]))]
    return order[first_of_runs(sources[order], targets[order])]


def _shrunk(ladders: Ladders, cluster: Ints, ports: Ints, floor: Floats) -> Ladders:
    """A cluster's ports form a ring at their quiet powers, and arcs into it end at the first."""
    count = len(ports)
    place = np.full(ladders.nodes, -1)
    place[ports] = np.arange(count)
    first = np.flatnonzero(first_of_runs(cluster[ports]))
    tails = ladders.tails()
    arcs = np.flatnonzero((place[tails] >= 0) & (cluster[tails] != cluster[ladders.head]))
    following = np.arange(1, count + 1)
    following[np.append(first[1:], count) - 1] = first
    tails = np.append(place[tails[arcs]], np.arange(count))
    heads = np.append(first[cluster[ladders.head[arcs]]], following)
    costs = np.maximum(np.append(ladders.cost[arcs], floor), floor[tails])
    kept = _cheapest_between(tails, heads, costs)
    return Ladders.from_arcs(count, tails[kept], heads[kept], costs[kept])
