"""Tarjan's strongly connected components, the one connectivity test that the searches use."""

from typing import Any

import numpy as np

from cpu_fallback.jit import inner
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats

UNSEEN, OPEN, SKIPPED = -1, -2, -3

Components = Any  # an array of COMPONENT: one array compiles much faster than a tuple of nine
COMPONENT = np.dtype(
    [
        ("label", "i4"),  # a node's component; before the search, UNSEEN or SKIPPED
        ("order", "i4"),  # the nodes to search from
        ("finished", "i4"),  # the nodes, component by component
        ("root", "i4"),  # each component's first node
        *((name, "i4") for name in ("entered", "low", "next_arc", "path", "waiting")),
    ]
)


def components_for(nodes: int) -> Components:
    found = np.zeros(nodes, COMPONENT)
    found["order"] = np.arange(nodes)
    return found


@inner
def find_components(ladders: Ladders, powers: Floats, found: Components) -> int:
    """Label the UNSEEN nodes, and count the components. Arcs lead to lower numbers."""
    count = clock = waiting = finished = 0
    for turn in range(len(found)):
        root = found[turn].order
        if found[root].label != UNSEEN:
            continue
        found[0].path, depth = root, 1
        while depth:
            node = found[depth - 1].path
            if found[node].label == UNSEEN:
                found[node].label = OPEN
                found[node].entered = found[node].low = clock
                found[node].next_arc = ladders.start[node]
                found[waiting].waiting = node
                clock, waiting = clock + 1, waiting + 1
            arc, end = found[node].next_arc, ladders.start[node + 1]
            while arc < end and ladders.cost[arc] <= powers[node]:
                head = ladders.head[arc]
                if found[head].label == UNSEEN:
                    break
                if found[head].label == OPEN and found[head].low < found[node].low:
                    found[node].low = found[head].low
                arc += 1
            else:
                depth -= 1
                if found[node].low == found[node].entered:
                    while found[node].label == OPEN:
                        waiting -= 1
                        found[found[waiting].waiting].label = count
                        found[finished].finished = found[waiting].waiting
                        finished += 1
                    found[count].root = node
                    count += 1
                continue
            found[node].next_arc = arc  # looked at again on the way back, to pass `low` up
            found[depth].path = ladders.head[arc]
            depth += 1
    return count


@inner
def forget(found: Components) -> None:
    for node in range(len(found)):
        found[node].label = UNSEEN


@inner
def is_solution(ladders: Ladders, powers: Floats, found: Components) -> bool:
    """Whether the relays are one component, and reach every leaf."""
    forget(found)
    count = find_components(ladders, powers, found)
    if count == 1:
        return True
    for node in range(len(found)):
        count -= ladders.leaf[node]
        found[node].entered = not ladders.leaf[node]
    if count != 1:
        return False
    for node in range(len(found)):
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.leaf[node] or ladders.cost[arc] > powers[node]:
                break
            found[ladders.head[arc]].entered = True
    for node in range(len(found)):  # noqa: SIM110
        if not found[node].entered:
            return False
    return True
