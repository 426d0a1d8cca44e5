"""Choosing the bridges between clusters first, on a network with each cluster shrunk to its ports.

A cycle through many clusters can replace the spanning tree's two-way bridges, but no window of the
full network holds enough clusters to find it. A *port* is a node at which a bridge begins.
"""

from typing import Any, NamedTuple

import numpy as np

from gpu_em.arrays import Floats, Ints, distinct, first_of_runs
from gpu_em.network.connectivity import components
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Network
from gpu_em.network.spanning import Skeleton
from gpu_em.search.improve import LOUD_SHARE, gather, improve, typical

BRIDGE = 8.0  # times the typical power: a dearer arc of the tree joins two clusters
TRIES, SWEEPS = 2, 8
MOST_ROUNDS, EFFORT = 10, 2000  # rounds, and rounds × ports: the first round gains nearly all


class Ports(NamedTuple):
    """Any solution on `ladders`, with the other nodes at `quiet`, is one for the whole network."""

    ladders: Ladders
    nodes: Ints  # each port's number in the network
    quiet: Floats  # (all nodes,) powers that connect each cluster within itself


def find_ports(network: Network, ladders: Ladders, base: Skeleton) -> Ports | None:
    """None unless a good share of the baseline's power goes to bridges."""
    nodes, (tails, heads) = len(network), base.arcs
    costs, longest = network._cost(tails, heads), BRIDGE * typical(base.powers)
    if base.powers[base.powers > longest].sum() <= LOUD_SHARE * base.powers.sum():
        return None
    cluster = components(nodes, tails[costs <= longest], heads[costs <= longest])
    within, quiet = cluster[tails] == cluster[heads], np.zeros(nodes)
    np.maximum.at(quiet, tails[within], costs[within])
    bridges = base.bridges
    pairs = cluster[bridges[0]], cluster[bridges[1]]
    others = bridges[0][_cheapest_between(*pairs, network._cost(*bridges))]
    ports = distinct(np.append(tails[~within], others))
    ports = ports[np.argsort(cluster[ports], kind="stable")]
    return (
        Ports(_shrunk(ladders, cluster, ports, quiet[ports]), ports, quiet) if len(ports) else None
    )


def choose_bridges(ports: Ports, base: Floats, seed: int, spread: Any, stop: Any) -> Floats:
    """A solution that is no worse than `base`. `spread` maps a function over the tries."""
    tries = np.tile(base[ports.nodes], (TRIES, 1))

    def search(turn: int) -> None:
        for step in range(min(MOST_ROUNDS, 1 + EFFORT // len(ports.nodes))):
            improve(ports.ladders, tries[turn], None, SWEEPS, (seed, turn, step), stop)

    spread(search, range(TRIES))
    gather(ports.ladders, tries, (seed,), stop)
    powers = ports.quiet.copy()
    powers[ports.nodes] = tries[tries.sum(axis=1).argmin()]
    return powers


def _cheapest_between(sources: Ints, targets: Ints, costs: Floats) -> Ints:
    """The places of the cheapest arc from each source to each other target."""
    order = np.flatnonzero((sources != targets) & np.isfinite(costs))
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
