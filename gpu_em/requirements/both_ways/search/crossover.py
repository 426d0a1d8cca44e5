"""Partition crossover on two-way links.

A *piece* is a connected component of the nodes at which two solutions differ. Each piece that saves
power is taken over and repaired, and kept only if it then still saves.
"""

from typing import Any

import numpy as np

from cpu_fallback.jit import as_int, compiled, inner
from gpu_em.requirements.both_ways.search.anneal import keep, set_limit
from gpu_em.requirements.both_ways.search.routes import SearchState, restore_routes, set_power, undo
from gpu_em.runtime.arrays import Floats
from gpu_em.search.union_find import piece_of

NEAR_ARCS = 5  # of a changed node join a coarse piece; a fine one has only its changed links


@compiled
def merge(net: SearchState, other: Floats, typical: float, stop: Any) -> None:
    notes, powers = net.notes, net.powers
    for coarse in range(2):
        _find_pieces(net, other, coarse * NEAR_ARCS)
        for root in range(len(powers)):
            if notes[root].saving <= 0 or stop[0]:
                continue
            loudest = root
            for lowering in range(2):
                node = root
                while node >= 0:
                    loudest = node if powers[node] > powers[loudest] else loudest
                    if (other[node] < powers[node]) == lowering:
                        set_power(net, node, other[node])
                    node = as_int(notes[node].next)
                if not lowering:
                    set_limit(net, loudest, typical)
            if not (restore_routes(net, 0.0) and net.state[0].change < 0):
                undo(net, as_int(0))
            keep(net)


@inner
def _find_pieces(net: SearchState, other: Floats, near: int) -> None:
    """Chains each piece's changed nodes by `next` from its root, which has the `saving`."""
    notes, powers, ladders = net.notes, net.powers, net.ladders
    for node in range(len(powers)):
        notes[node].piece, notes[node].next, notes[node].saving = node, -1, 0.0
    for node in range(len(powers)):
        first = ladders.start[node]
        for arc in range(first, ladders.start[node + 1] if powers[node] != other[node] else first):
            head, cost, back = as_int(ladders.head[arc]), ladders.cost[arc], net.back[arc]
            here = cost <= powers[node] and back <= powers[head]
            if arc < first + near or here != (cost <= other[node] and back <= other[head]):
                notes[piece_of(notes, node)].piece = piece_of(notes, head)
    for node in range(len(powers)):
        root = piece_of(notes, node)
        notes[root].saving += powers[node] - other[node]
        if node != root and powers[node] != other[node]:
            notes[node].next, notes[root].next = notes[root].next, node


@compiled
def move_to(net: SearchState, proposal: Floats, typical: float, stop: Any) -> None:
    """Bring the nodes down to their proposed powers, and repair what each of them breaks."""
    for node in range(len(proposal)):
        if proposal[node] < net.powers[node] and not stop[0]:
            set_limit(net, node, typical)
            set_power(net, node, proposal[node])
            if not restore_routes(net, np.inf):
                undo(net, as_int(0))
            keep(net)
