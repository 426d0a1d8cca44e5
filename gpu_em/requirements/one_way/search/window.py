"""A window: a subproblem of up to 64 nodes, so that a set of nodes is one machine word.

The window's *free* nodes may change their powers. The rest of the network keeps its powers, and is
reduced to its reachability: an arc that leaves the window counts as arcs to all the free nodes that
it leads back to. Every outside node still reaches some free node, since its path up to the first
one is untouched. But an outside component that only free nodes reach could be cut off, so it
becomes a *fixed* node of the window, with one rung at no cost. The network is then strongly
connected exactly when the window is, which a few dozen instructions test.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import as_int, inner
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.search.tarjan import (
    SKIPPED,
    UNSEEN,
    Components,
    components_for,
    find_components,
    forget,
)
from gpu_em.runtime.arrays import Floats
from gpu_em.search.random import below

BITS = 64
FREE_NODES = 54  # leaves bits for the fixed nodes that a window of this size usually has
REACHED, UNCLAIMED = (
    -1,
    -2,
)  # an outside component with no slot: reached from outside, or not yet looked at

Window = Any  # a record of WINDOW: one pointer to pass, where a tuple of arrays would be dozens
WINDOW = np.dtype(
    [
        ("power", "f8", (BITS + 1, BITS)),  # (rungs, nodes); infinite past a node's last rung
        ("reach", "i8", (BITS + 1, BITS)),  # (rungs, nodes); who hears the node on that rung
        ("level", "i8", BITS),  # each node's rung, in the move under trial
        ("out", "i8", BITS),  # reach[level]
        ("kept_level", "i8", BITS),  # the same two before the move
        ("kept_out", "i8", BITS),
        ("touched", "i8"),  # the nodes that the move has changed
        ("free_nodes", "i8"),  # how many of the nodes are the network's own
        ("everyone", "i8"),
        ("node", "i8", BITS),  # each free node's number in the network
        ("floor", "f8", BITS),
        ("steps", "i8", (3, BITS + 1)),  # scratch for retracing a search
        ("offer", "f8", (2, BITS)),
        ("offer_level", "i8", BITS),
    ],
    align=True,
)
NOTES = np.dtype(
    [
        ("slot", "i8"),  # a free node's place in the window
        ("fixed_slot", "i8"),  # an outside component's place in the window, or REACHED or UNCLAIMED
        ("leads_to", "i8"),  # the free nodes that an outside component reaches
        ("visited", "i8"),
        ("piece", "i8"),
        ("saving", "f8"),
    ]
)


class Workspace(NamedTuple):
    """Everything that the search of one network writes to, besides the powers."""

    windows: Any  # (1,) of WINDOW
    found: Components
    notes: Any  # (nodes,) of NOTES
    random: Any
    stop: Any  # (1,) uint8; another thread sets it

    @classmethod
    def for_nodes(cls, nodes: int, random: Any, stop: Any) -> "Workspace":
        return cls(np.zeros(1, WINDOW), components_for(nodes), np.zeros(nodes, NOTES), random, stop)


@inner
def open_window(ladders: Ladders, powers: Floats, free: int, seed: int, space: Workspace) -> None:
    """Fill the window with nodes around `seed`, of the first `free` nodes of the network."""
    window = space.windows[0]
    forget(space.found)
    _choose_free_nodes(ladders, powers, free, seed, space)
    _reduce_outside(ladders, powers, space)
    size = _add_fixed_nodes(ladders, powers, space)
    window.everyone = (1 << (size - 1)) | ((1 << (size - 1)) - 1)
    for member in range(window.free_nodes):
        _build_ladder(ladders, powers, space, member)
    for place in range(size):
        window.kept_level[place] = window.level[place]
        window.kept_out[place] = window.out[place] = window.reach[window.level[place], place]
    window.touched = 0


@inner
def close_window(window: Window, powers: Floats) -> None:
    for member in range(window.free_nodes):
        powers[window.node[member]] = window.power[window.level[member], member]


@inner
def _choose_free_nodes(
    ladders: Ladders, powers: Floats, free: int, seed: int, space: Workspace
) -> None:
    """Breadth first from the seed, along a random number of each node's shortest arcs."""
    window = space.windows[0]
    room = BITS if len(powers) <= BITS else FREE_NODES
    fan = 2 + below(space.random, as_int(6))
    window.node[0], free_nodes, grown = seed, 1, 0
    space.found[seed].label, space.notes[seed].slot = SKIPPED, 0
    while free_nodes < room and grown < free_nodes:
        node = window.node[grown]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if free_nodes == room or (
                arc - ladders.start[node] >= fan and ladders.cost[arc] > powers[node]
            ):
                break
            head = ladders.head[arc]
            if head < free and space.found[head].label == UNSEEN:
                space.found[head].label, space.notes[head].slot = SKIPPED, free_nodes
                window.node[free_nodes] = head
                free_nodes += 1
        grown += 1
        if grown == free_nodes and fan < len(powers):  # hemmed in by nodes that are not free
            fan, grown = len(powers), 0
    window.free_nodes = free_nodes


@inner
def _reduce_outside(ladders: Ladders, powers: Floats, space: Workspace) -> None:
    found = space.found
    count = find_components(ladders, powers, space.found)
    for component in range(count):
        space.notes[component].leads_to, space.notes[component].fixed_slot = 0, UNCLAIMED
    for index in range(len(powers) - space.windows[0].free_nodes):
        node = space.found[index].finished
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[node]:
                break
            head = ladders.head[arc]
            if found[head].label == SKIPPED:
                space.notes[found[node].label].leads_to |= 1 << space.notes[head].slot
            elif found[head].label != found[node].label:
                space.notes[found[node].label].leads_to |= space.notes[found[head].label].leads_to
                space.notes[found[head].label].fixed_slot = REACHED


@inner
def _add_fixed_nodes(ladders: Ladders, powers: Floats, space: Workspace) -> int:
    """Returns the window's size. With no bit left,
    the node that reaches a component keeps that arc.
    """
    window = space.windows[0]
    size = window.free_nodes
    for member in range(window.free_nodes):
        node = window.node[member]
        window.floor[member] = ladders.cost[ladders.start[node]]
        component = space.found[ladders.head[ladders.start[node]]].label
        if component != SKIPPED:
            space.notes[component].fixed_slot = REACHED
    for member in range(window.free_nodes):
        node = window.node[member]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[node]:
                break
            component = space.found[ladders.head[arc]].label
            if component == SKIPPED or space.notes[component].fixed_slot != UNCLAIMED:
                continue
            if size == BITS:
                window.floor[member], space.notes[component].fixed_slot = ladders.cost[arc], REACHED
                continue
            window.power[0, size], window.power[1, size] = 0.0, np.inf
            window.reach[0, size], window.level[size] = space.notes[component].leads_to, 0
            space.notes[component].leads_to |= 1 << size
            space.notes[component].fixed_slot = size
            size += 1
    return size


@inner
def _build_ladder(ladders: Ladders, powers: Floats, space: Workspace, member: int) -> None:
    """Keep the rungs that reach someone new."""
    window = space.windows[0]
    node = window.node[member]
    top = reach = window.level[member] = 0
    window.power[0, member], window.reach[0, member] = window.floor[member], 0
    for arc in range(ladders.start[node], ladders.start[node + 1]):
        head = ladders.head[arc]
        component = space.found[head].label
        heard = (
            1 << space.notes[head].slot if component == SKIPPED else space.notes[component].leads_to
        )
        heard &= ~(reach | 1 << member)
        if not heard:
            continue
        if ladders.cost[arc] > window.power[top, member]:
            top += 1
            window.power[top, member] = ladders.cost[arc]
        reach |= heard
        window.reach[top, member] = reach
        if ladders.cost[arc] <= powers[node]:
            window.level[member] = top
        if reach | 1 << member == window.everyone:
            break
    window.power[top + 1, member] = np.inf
