"""Simulated annealing on two-way links.

A move drops a node's dearest link and repairs the routes that it carried, or adds a link and prunes
the neighbours.
"""

import math
from typing import Any, NamedTuple

from cpu_fallback.jit import as_int, compiled, inner
from gpu_em.requirements.both_ways.search.routes import (
    SearchState,
    is_on,
    restore_routes,
    set_power,
    switch_on,
    tighten,
    undo,
)
from gpu_em.search.annealing import Schedule, allowance, temperature
from gpu_em.search.random import below, uniform

# Nodes, for each route wanted, at a node of typical power. A louder one gets more, and now and then
# any gets many times more, since a tree has long cycles to swap along.
SEARCH_NODES = 100
LOWERING = 0.7  # the share of moves that lower a node
FOLLOW_UP = 0.3  # the chance that a lowering which does not pay goes on to prune, as a raise does
CLIMB = 5  # arcs, at most, above a node's dearest link
MOST_CHANGES = 200  # in one move


class Moves(NamedTuple):
    typical: float  # power, against which a node's loudness is measured
    lowering: float = LOWERING
    least: float = 0.0  # quieter nodes begin no move


@compiled
def anneal(net: SearchState, schedule: Schedule, plan: Moves, stop: Any) -> None:
    """A step is a sweep, and temperatures are shares of each node's own power."""
    ladders, state, nodes = net.ladders, net.state[0], len(net.powers)
    for node in range(nodes):
        tighten(net, node)
        keep(net)
    for sweep in range(schedule.steps):
        heat, first = temperature(schedule, sweep + 1), below(net.random, nodes)
        for step in range(nodes):
            node = (first + step) % nodes if nodes > 1000 else below(net.random, nodes)
            if stop[0]:
                return
            if net.powers[node] < plan.least:
                continue
            third = ladders.cost[min(ladders.start[node] + 2, ladders.start[node + 1] - 1)]
            scale = max(third, net.powers[node])
            allowed = allowance(heat * scale, net.random)
            set_limit(net, node, plan.typical)
            if uniform(net.random) < plan.lowering:
                hope = scale if uniform(net.random) < FOLLOW_UP * (plan.lowering < 1) else 0.0
                ready = _lower(net, node, allowed + hope)
            else:
                ready = _raise(net, node)
            if ready and state.change > allowed:
                _prune_around(net, node)
            if not ready or state.change > allowed:
                undo(net, as_int(0))
            keep(net)


@inner
def keep(net: SearchState) -> None:
    net.state[0].changes, net.state[0].change = 0, 0.0


@inner
def set_limit(net: SearchState, node: int, typical: float) -> None:
    loudness = min(net.powers[node] / typical, 1e6) if net.powers[node] > typical else 1.0
    net.state[0].limit = SEARCH_NODES * net.state[0].paths * loudness / (1.0 - uniform(net.random))


@inner
def _lower(net: SearchState, node: int, most: float) -> bool:
    """Give up the node's top rung. False, with nothing changed, if that passes `most`."""
    ladders, state = net.ladders, net.state[0]
    changes, arc, before = state.changes, ladders.start[node], net.powers[node]
    if ladders.cost[arc] >= before:
        return False
    while arc + 1 < ladders.start[node + 1] and ladders.cost[arc + 1] < before:
        arc += 1
    state.capped, state.cap = node, before
    set_power(net, node, ladders.cost[arc])
    tighten(net, node)
    done = restore_routes(net, most) and state.change <= most
    state.capped = -1
    if not done:
        undo(net, changes)
    return done


@inner
def _raise(net: SearchState, node: int) -> bool:
    first, end = net.ladders.start[node], net.ladders.start[node + 1]
    for _ in range(3):
        arc = first
        while arc < end and net.ladders.cost[arc] <= net.powers[node]:
            arc += 1
        arc = first + below(net.random, min(arc + CLIMB, end) - first)
        if not is_on(net, node, arc) and net.back[arc] < math.inf:
            switch_on(net, node, arc)
            return True
    return False


@inner
def _prune_around(net: SearchState, spared: int) -> None:
    """Lower the neighbours of the nodes that were raised, wherever that pays."""
    state, ladders = net.state[0], net.ladders
    for turn in range(state.changes):
        node = net.log[turn].node
        if net.powers[node] <= net.log[turn].power:
            continue
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            head = as_int(ladders.head[arc])
            if ladders.cost[arc] > net.powers[node] or state.changes > MOST_CHANGES:
                break
            itself = net.back[arc] == net.powers[head] and ladders.cost[arc] == net.powers[node]
            if head != spared and is_on(net, node, arc) and not itself:
                _lower(net, head, state.change)
