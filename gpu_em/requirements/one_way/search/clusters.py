"""A multilevel first solution: the bridges between clusters are chosen on a coarsened network.

A directed cycle through many clusters can replace the spanning tree's two-way bridges, but no
window of the full network holds enough clusters to find one. So each cluster is contracted to its
*portals*, the few nodes at which a bridge may begin, and that small network is searched.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.network.graph.components import components
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats, Ints, distinct, first_of_runs
from gpu_em.runtime.workers import Workers
from gpu_em.search.local_search import Key, LocalSearch
from gpu_em.search.scales import typical

LEVELS = 8  # of clusters within clusters, at most; each is dearer by the bridge ratio
TRIES, SWEEPS = 2, 8
MOST_ROUNDS, EFFORT = 10, 2000  # rounds, and rounds × portals: the first round gains nearly all


class _Portals(NamedTuple):
    """Any solution on `ladders`, with the other nodes at `quiet`, is one for the whole network."""

    ladders: Ladders
    nodes: Ints  # each portal's number in the network
    quiet: Floats  # (all nodes,) powers that connect each cluster within itself


def choose_bridges(
    search: LocalSearch, ladders: Ladders, base: Baseline, seed: int, noise: float, workers: Workers
) -> Floats:
    """The largest scale of clusters comes first.
    With no `noise` on the costs, no worse than `base`.

    The coarse network does not show what a loud node saves its listeners, so a near tie may fall
    either way.
    """
    powers, tuning = base.powers, search.tuning
    least = tuning.bridge_ratio * typical(powers)
    if powers[powers > least].sum() <= tuning.loud_share * powers.sum() or ladders.leaf.any():
        return powers
    for level in reversed(range(LEVELS)):
        longest = least * tuning.bridge_ratio**level
        if powers.max() > longest and not search.stop[0]:
            portals = _find_portals(ladders, base, powers, longest)
            if portals:
                powers = _search(search, portals, powers, (seed, level), noise, workers)
    return powers


def _search(
    search: LocalSearch, portals: _Portals, start: Floats, key: Key, noise: float, workers: Workers
) -> Floats:
    factors = np.random.default_rng(key).lognormal(0, noise, len(portals.nodes))
    tails = portals.ladders.tails()
    ladders = portals.ladders._replace(cost=portals.ladders.cost * factors[tails])
    tries = np.tile(start[portals.nodes] * factors, (TRIES, 1))

    def attempt(turn: int) -> None:
        for step in range(min(MOST_ROUNDS, 1 + EFFORT // len(portals.nodes))):
            search.improve(ladders, tries[turn], None, SWEEPS, (*key, turn, step))

    workers.map(attempt, range(TRIES))
    search.crossover(ladders, tries, key)
    powers = portals.quiet.copy()
    on = ladders.cost <= tries[tries.sum(axis=1).argmin()][tails]
    np.maximum.at(powers, portals.nodes[tails[on]], portals.ladders.cost[on])
    return powers


def _find_portals(
    ladders: Ladders, base: Baseline, powers: Floats, longest: float
) -> _Portals | None:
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
    # And the node that reaches two other clusters most cheaply, and three, and so on.
    firsts = np.sort(_cheapest_between(tails + len(cluster), targets, ladders.cost))
    firsts = firsts[sources[firsts] != targets[firsts]]
    counts = np.arange(len(firsts)) - np.searchsorted(tails[firsts], tails[firsts])
    widest = firsts[_cheapest_between(sources[firsts], -1 - counts, ladders.cost[firsts])]
    portals = distinct(np.concatenate([tails[in_use], tails[cheapest], tails[widest]]))
    portals = portals[np.argsort(cluster[portals], kind="stable")]
    return _Portals(_shrunk(ladders, cluster, portals, quiet[portals]), portals, quiet)


def _cheapest_between(sources: Ints, targets: Ints, costs: Floats) -> Ints:
    """The places of the cheapest arc from each source to each other target."""
    order = np.flatnonzero(sources != targets)
    order = order[np.lexsort((costs[order], targets[order], sources[order]))]
    return order[first_of_runs(sources[order], targets[order])]


def _shrunk(ladders: Ladders, cluster: Ints, portals: Ints, floor: Floats) -> Ladders:
    """A cluster's portals form a ring at their quiet powers, and arcs into it end at the first."""
    count = len(portals)
    place = np.full(ladders.nodes, -1)
    place[portals] = np.arange(count)
    first = np.flatnonzero(first_of_runs(cluster[portals]))
    tails = ladders.tails()
    arcs = np.flatnonzero((place[tails] >= 0) & (cluster[tails] != cluster[ladders.head]))
    following = np.arange(1, count + 1)
    following[np.append(first[1:], count) - 1] = first
    tails = np.append(place[tails[arcs]], np.arange(count))
    heads = np.append(first[cluster[ladders.head[arcs]]], following)
    costs = np.maximum(np.append(ladders.cost[arcs], floor), floor[tails])
    kept = _cheapest_between(tails, heads, costs)
    return Ladders.from_arcs(count, tails[kept], heads[kept], costs[kept])
