"""Simulated annealing on the whole network at once, for where a window would hold too little.

That is so in a cost matrix with no geometry behind it, where the nodes that could take over an arc
are not neighbours of its tail. It is also so for a loud node, which has more listeners than a
window has room for.
"""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import as_int, compiled, inlined, inner
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.live_graph import (
    BACKWARD,
    FORWARD,
    MET,
    LiveGraph,
    meet,
    settle,
    switch,
)
from gpu_em.runtime.arrays import Floats
from gpu_em.search.annealing import Schedule, allowance, temperature
from gpu_em.search.random import below, uniform

SAMPLE, NEAR = 200, 12  # nodes and arcs of each, from which a network's geometry is judged
CLOSE_KNIT = 0.3  # with positions, at least this share of second neighbours are near neighbours too
LOWERING = 0.6  # the share of moves that lower a node; the rest raise one
HAND_OVER = 0.5  # of the moves on loud nodes
CLIMB = 4  # rungs, at most, that a node is raised by
NOISE = 0.5  # at most, on the price of a repair


def lacks_locality(ladders: Ladders) -> bool:
    """Whether a node's second neighbours are mostly not among its near neighbours."""

    def heads(nodes: Any, count: int) -> Any:
        arcs = ladders.start[nodes][..., None] + np.arange(count)
        return ladders.head[np.minimum(arcs, ladders.start[nodes + 1][..., None] - 1)]

    nodes = np.arange(0, ladders.nodes, -(-ladders.nodes // SAMPLE))
    second = heads(heads(nodes, 1)[:, 0], 3)
    known = (second[:, :, None] == heads(nodes, NEAR)[:, None]).any(axis=2)
    return bool(known.sum() < CLOSE_KNIT * (second != nodes[:, None]).sum())


@compiled
def anneal_whole(
    graph: LiveGraph, plan: Schedule, loud_share: float, loud_power: float, random: Any, stop: Any
) -> None:
    """A `loud_share` of the moves are made on nodes of more than `loud_power`."""
    nodes, ladders = graph.nodes, graph.ladders
    for move in range(plan.steps):
        if stop[0]:
            return
        allowed = allowance(temperature(plan, move), random)
        node, ready, loud = below(random, len(nodes)), True, uniform(random) < loud_share
        seen = 0.0
        for other in range(len(nodes) if loud else 0):
            if nodes[other].power > loud_power:
                weight = math.sqrt(nodes[other].power)
                seen += weight
                node = other if uniform(random) * seen < weight else node
        first, end, last = ladders.start[node], nodes[node].end, ladders.start[node + 1]
        if loud and uniform(random) < HAND_OVER:
            ready = _hand_over(graph, node, allowed, random)
        elif (loud or uniform(random) < LOWERING) and ladders.cost[first] < nodes[node].power:
            steps = (
                end - first
                if loud and uniform(random) < 0.5
                else int((end - first) ** uniform(random) ** 2)
            )
            ready = _lower(graph, node, ladders.cost[max(first, end - 1 - steps)], allowed, random)
        elif end < last:
            _raise(graph, node, end + int((min(last - end, CLIMB) + 1) ** uniform(random)) - 1)
        if ready:
            _prune_rivals(graph)
        settle(graph, ready and graph.state[0].change <= allowed)


@inner
def _hand_over(graph: LiveGraph, node: int, allowed: float, random: Any) -> bool:
    """Make a random node about as loud as this one, and lower this one."""
    ladders, heir, power = graph.ladders, below(random, len(graph.nodes)), graph.nodes[node].power
    arc, most = graph.nodes[heir].end - 1, power * (0.6 + uniform(random))
    while arc + 1 < ladders.start[heir + 1] and ladders.cost[arc + 1] <= most:
        arc += 1
    _raise(graph, heir, arc)
    return _lower(graph, node, 0.0, allowed + power, random)


@compiled
def move_to(graph: LiveGraph, proposal: Floats, random: Any) -> None:
    """Bring the nodes down to their proposed powers, and repair what each of them breaks."""
    for node in range(len(proposal)):
        if proposal[node] < graph.nodes[node].power:
            settle(graph, _lower(graph, node, proposal[node], np.inf, random))


@inlined
def _raise(graph: LiveGraph, node: int, arc: int) -> None:
    end, cost = arc + 1, graph.ladders.cost
    while end < graph.ladders.start[node + 1] and cost[end] == cost[arc]:
        end += 1
    switch(graph, node, as_int(end))


@inner
def _lower(graph: LiveGraph, node: int, power: float, allowed: float, random: Any) -> bool:
    """False if the repairs cost a few times what was saved, which later pruning won't win back."""
    before = end = as_int(graph.nodes[node].end)
    while end > graph.ladders.start[node] + 1 and graph.ladders.cost[end - 1] > power:
        end -= 1
    switch(graph, node, end)
    most = allowed - 2 * graph.state[0].change + graph.nodes[node].power
    for arc in range(before - 1, end - 1, -1):
        side = meet(graph, node, as_int(graph.ladders.head[arc]))
        while side != MET:
            repair = _cheapest_repair(graph, node, side, NOISE * uniform(random), random)
            if repair < 0:
                return False
            _raise(graph, as_int(graph.arcs[repair].tail), repair)
            if graph.state[0].change > most + allowed:
                return False
            side = meet(graph, node, as_int(graph.ladders.head[arc]))
    return True


@inner
def _cheapest_repair(graph: LiveGraph, fixed: int, side: int, noise: float, random: Any) -> int:
    """An arc across the set that `meet` has just found, or -1."""
    nodes, now, best, least = graph.nodes, graph.state[0].clock, -1, np.inf
    for turn in range(graph.state[0].reached):
        node = nodes[turn].queue[side]
        if side == BACKWARD:
            for place in range(graph.into.start[node], graph.into.start[node + 1]):
                tail = graph.into.head[place]
                extra = graph.into.cost[place] - nodes[tail].power
                if extra < least and tail != fixed and nodes[tail].mark[BACKWARD] != now:
                    extra *= 1 + noise * uniform(random)
                    best, least = (graph.into_arc[place], extra) if extra < least else (best, least)
        elif node != fixed:
            for arc in range(nodes[node].end, graph.ladders.start[node + 1]):
                extra = graph.ladders.cost[arc] - nodes[node].power
                if extra >= least:
                    break
                if nodes[graph.ladders.head[arc]].mark[FORWARD] != now:
                    best, least = arc, extra * (1 + noise * uniform(random))
                    break
    return best


@inner
def _prune_rivals(graph: LiveGraph) -> None:
    """Lower the nodes whose farthest listener a raised node now reaches, then the raised ones."""
    nodes, moved = graph.nodes, graph.state[0].touched
    for turn in range(moved):
        node = nodes[turn].touched
        for new in range(nodes[node].end - 1, nodes[node].kept_end - 1, -1):
            arc = nodes[graph.ladders.head[new]].heard
            while arc >= 0:
                rival, following = as_int(graph.arcs[arc].tail), graph.arcs[arc].next
                while following >= 0 and graph.arcs[following].tail == rival:
                    following = graph.arcs[following].next  # pruning would move a twin to the front
                if rival != node and graph.ladders.cost[arc] == nodes[rival].power:
                    _prune(graph, rival)
                arc = following
    for turn in range(moved):
        node = as_int(nodes[turn].touched)
        if nodes[node].end > nodes[node].kept_end:
            _prune(graph, node)


@inner
def _prune(graph: LiveGraph, node: int) -> None:
    first, cost, heads = graph.ladders.start[node], graph.ladders.cost, graph.ladders.head
    while graph.nodes[node].power > cost[first]:
        before = end = as_int(graph.nodes[node].end)
        while cost[end - 1] == cost[before - 1]:
            end -= 1
            if graph.arcs[end].next < 0 and graph.arcs[end].previous < 0:
                return  # no other node reaches that listener
        switch(graph, node, end)
        for arc in range(end, before):
            if meet(graph, node, as_int(heads[arc])) != MET:
                switch(graph, node, before)
                return
