"""Separation by maximum flow: every violated cut is a minimum cut below the amount required.

The vertices are put in a random order, by *rank*. Each *sender* tries to push the amount to the
vertices of lower rank, by shortest augmenting paths (Edmonds-Karp). If it can't, the vertices that
it still reaches are a violated cut. Every violated cut that leaves out the lowest vertex has a
lowest vertex of its own, which finds a cut, so none is missed. The sender of k-th lowest rank
searches about n / k vertices, so all of them together take n log n.

The graph is only read, and each sender starts from no flow. So threads can share out the senders in
any way, with the same outcome.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled, inlined, inner
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.workers import Workers

NEGLIGIBLE = 4  # an edge with no more capacity than this is left out of the graph
INFINITE = 2**30  # a capacity that no sender can use up
NOT_A_SINK = 2**31 - 1  # the rank of a vertex at which no flow may end

# For a simplex solution, every cut matters that is violated by more than the solvers' tolerance.
FINE_ONE = 2**28  # the capacity that stands for 1
FINE_AMOUNT = int(FINE_ONE * (1 - 1e-6))
FULL_EFFORT = 1_000_000

_VERTEX = np.dtype([(name, "i4") for name in ("seen", "before", "by", "returns")])
_USED = np.dtype([(name, "i4") for name in ("edge", "tail", "next")])


def fine_capacities(values: Floats) -> Ints:
    """They are rounded up, so that no cut which is met comes back as violated."""
    return np.ceil(values.clip(0, 1) * FINE_ONE).astype(np.int32)


class Graph(NamedTuple):
    start: Ints  # int32
    head: Ints  # int32
    capacity: Ints  # int32

    @classmethod
    def of(cls, vertices: int, tails: Ints, heads: Ints, capacity: Ints) -> "Graph":
        graph = cls(np.zeros(vertices + 1, np.int32), np.empty_like(heads), np.empty_like(capacity))
        _fill(graph, tails, heads, capacity)
        return graph


class Flows(NamedTuple):
    """One thread's scratch. After `min_cut`, the cut is the first vertices of `queue`."""

    clock: Ints
    vertices: Any
    queue: Ints
    flow: Ints  # (edges,)
    used: Any  # the edges with flow, linked by head from `returns`; from 1

    @classmethod
    def of(cls, graph: Graph, effort: int) -> "Flows":
        """A sender gives up, and finds no cut, once its searches have visited `effort` vertices."""
        vertices = len(graph.start) - 1
        return cls(
            np.zeros(1, np.int32),
            np.zeros(vertices, _VERTEX),
            np.empty(vertices, np.int32),
            np.zeros(len(graph.head), np.int32),
            np.empty(effort + vertices + 1, _USED),
        )


@compiled
def _fill(graph: Graph, tails: Ints, heads: Ints, capacity: Ints) -> None:
    for tail in tails:
        graph.start[tail] += 1
    for vertex in range(1, len(graph.start)):
        graph.start[vertex] += graph.start[vertex - 1]
    for edge in range(len(tails) - 1, -1, -1):
        graph.start[tails[edge]] -= 1
        place = graph.start[tails[edge]]
        graph.head[place], graph.capacity[place] = heads[edge], capacity[edge]


@inner
def min_cut(graph: Graph, flows: Flows, ranks: Ints, sender: int, amount: int) -> int:
    """The size of the cut that stops `sender` from sending `amount`, or 0 if there is none."""
    used, reached, effort = 0, 0, len(flows.used) - len(flows.vertices) - 1
    while amount > 0 and effort > 0:
        reached, end = _search(graph, flows, ranks, sender)
        if end < 0:
            break
        effort -= reached
        reached, pushed, vertex = 0, amount, end
        while vertex != sender:
            by = flows.vertices[vertex].by
            pushed = min(
                pushed, graph.capacity[by] - flows.flow[by] if by >= 0 else flows.flow[~by]
            )
            vertex = flows.vertices[vertex].before
        amount -= pushed
        while amount and end != sender:
            by, before = flows.vertices[end].by, flows.vertices[end].before
            if by >= 0 and not flows.flow[by]:
                used += 1
                flows.used[used].edge, flows.used[used].tail = by, before
                flows.used[used].next, flows.vertices[end].returns = (
                    flows.vertices[end].returns,
                    used,
                )
            flows.flow[by if by >= 0 else ~by] += pushed if by >= 0 else -pushed
            end = before
    for place in range(1, used + 1):
        flows.flow[flows.used[place].edge] = 0
        flows.vertices[graph.head[flows.used[place].edge]].returns = 0
    return reached


@inlined
def is_reached(flows: Flows, vertex: int) -> bool:
    return flows.vertices[vertex].seen == flows.clock[0]


@inlined
def _search(graph: Graph, flows: Flows, ranks: Ints, sender: int) -> tuple[int, int]:
    """Breadth first. Returns how many vertices were reached, and the lower one found, or -1."""
    flows.clock[0] += 1
    now, vertices, front, back = flows.clock[0], flows.vertices, 0, 1
    flows.queue[0], vertices[sender].seen = sender, now
    while front < back:
        vertex = flows.queue[front]
        front += 1
        for edge in range(graph.start[vertex], graph.start[vertex + 1]):
            head = graph.head[edge]
            if vertices[head].seen != now and graph.capacity[edge] > flows.flow[edge]:
                vertices[head].seen, vertices[head].before, vertices[head].by = now, vertex, edge
                if ranks[head] < ranks[sender]:
                    return back, head
                flows.queue[back] = head
                back += 1
        place = vertices[vertex].returns
        while place:
            edge, tail = flows.used[place].edge, flows.used[place].tail
            if vertices[tail].seen != now and flows.flow[edge]:
                vertices[tail].seen, vertices[tail].before, vertices[tail].by = now, vertex, ~edge
                flows.queue[back] = tail
                back += 1
            place = flows.used[place].next
    return back, -1


def min_cuts(
    graph: Graph, ranks: Ints, senders: Ints, amount: int, effort: int, workers: Workers
) -> tuple[Ints, Ints]:
    """(sender, vertex) for the source side of the minimum cut of each
    sender that has too little flow.
    """

    def send(first: int, end: int) -> list[Ints]:
        flows, parts = Flows.of(graph, effort), [np.empty((2, 0), dtype=np.int32)]
        while first < end:
            listed = np.empty((2, 2 * len(ranks) + 50 * (end - first)), dtype=np.int32)
            done, filled = _list_reached(graph, flows, ranks, senders[first:end], amount, listed)
            parts.append(listed[:, :filled])
            first += done
        return list(parts)

    spans = workers.map_spans(send, 50 * np.arange(len(senders) + 1))
    found = np.hstack([part for parts in spans for part in parts]).astype(np.int64)
    return found[0], found[1]


@compiled
def _list_reached(
    graph: Graph, flows: Flows, ranks: Ints, senders: Ints, amount: int, listed: Ints
) -> tuple[int, int]:
    filled = 0
    for turn in range(len(senders)):
        if filled + len(ranks) > listed.shape[1]:
            return turn, filled
        for vertex in flows.queue[: min_cut(graph, flows, ranks, senders[turn], amount)]:
            listed[0, filled], listed[1, filled] = senders[turn], vertex
            filled += 1
    return len(senders), filled
