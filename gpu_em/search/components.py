"""Tarjan's strongly connected components, the one connectivity test that the searches use."""

from typing import NamedTuple

import numpy as np

from gpu_em.arrays import Floats, Ints
from gpu_em.jit import inner
from gpu_em.network.ladders import Ladders

UNSEEN, OPEN, SKIPPED = -1, -2, -3


class Components(NamedTuple):
    """Scratch and result. An arc between components leads to the one with the lower number."""

    label: Ints  # a node's component; before the search, UNSEEN or SKIPPED
    finished: Ints  # the nodes, component by component
    roots: Ints  # each component's first node
    entered: Ints
    low: Ints
    next_arc: Ints
    path: Ints
    waiting: Ints

    @classmethod
    def for_nodes(cls, nodes: int) -> "Components":
        return cls(*np.empty((len(cls._fields), nodes), dtype=np.int32))


@inner
def find_components(ladders: Ladders, powers: Floats, found: Components, order: Ints) -> int:
    """Label the UNSEEN nodes, searching from each in `order`. Returns the number of components."""
    count = clock = waiting = finished = 0
    for root in order:
        if found.label[root] != UNSEEN:
            continue
        found.path[0], depth = root, 1
        while depth:
            node = found.path[depth - 1]
            if found.label[node] == UNSEEN:
                found.label[node] = OPEN
                found.entered[node] = found.low[node] = clock
                found.next_arc[node] = ladders.start[node]
                found.waiting[waiting] = node
                clock, waiting = clock + 1, waiting + 1
            arc, end = found.next_arc[node], ladders.start[node + 1]
            while arc < end and ladders.cost[arc] <= powers[node]:
                head = ladders.head[arc]
                if found.label[head] == UNSEEN:
                    break
                if found.label[head] == OPEN and found.low[head] < found.low[node]:
                    found.low[node] = found.low[head]
                arc += 1
            else:
                depth -= 1
                if found.low[node] == found.entered[node]:
                    while found.label[node] == OPEN:
                        waiting -= 1
                        found.label[found.waiting[waiting]] = count
                        found.finished[finished] = found.waiting[waiting]
                        finished += 1
                    found.roots[count] = node
                    count += 1
                continue
            found.next_arc[node] = arc  # looked at again on the way back, to pass `low` up
            found.path[depth] = ladders.head[arc]
            depth += 1
    return count


@inner
def fill(values: Ints, value: int) -> None:
    for index in range(len(values)):
        values[index] = value
