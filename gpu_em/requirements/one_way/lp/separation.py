"""Finding the cuts that a fractional solution violates, by maximum flow.

Each node becomes a chain of its rungs. The link into a rung carries the share with which the node
stands that high, and the rung's arcs carry any amount.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import compiled, inner
from gpu_em.lp.exact.protocols import NEGLIGIBLE, FractionalPowers
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, offsets

VIOLATION = 1e-6  # above the solvers' feasibility tolerance, so that no cut comes back
INFINITE = 2.0  # a capacity that one unit of flow can't use up


class _Flow(NamedTuple):
    start: Ints
    to: Ints
    twin: Ints  # the same edge from its other end
    capacity: Floats
    joined: Ints  # 1 for the vertices that take any flow
    came_by: Ints
    queue: Ints


def violated_cuts(
    ladders: Ladders, floor: Floats, fractional: FractionalPowers, rng: np.random.Generator
) -> Flags:
    """(nodes, cuts). There are none exactly when the mixture leaves every cut with a share of 1."""
    nodes = ladders.nodes
    tails, heads, capacity, size = _chains(ladders, floor, fractional)
    order = np.argsort(np.append(tails, heads), kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    start = offsets(np.bincount(np.append(tails, heads), minlength=size))
    to, twin = np.append(heads, tails)[order], np.roll(place, len(tails))[order]
    forward = np.append(capacity, np.zeros(len(capacity)))[order]
    found = []
    order = rng.permutation(nodes)
    relays, leaves = order[~ladders.leaf[order]], order[ladders.leaf[order]]
    for outward, capacity in ((True, forward.copy()), (False, forward[twin])):
        joined, came_by, queue = np.zeros((3, size), dtype=np.int64)
        sides = np.zeros((nodes, nodes), dtype=bool)
        senders = relays if outward else np.append(relays, leaves)
        count = _sweep(_Flow(start, to, twin, capacity, joined, came_by, queue), senders, sides)
        found.append(sides[:count] | ladders.leaf if outward else ~sides[:count])
    return np.concatenate(found).T


def _chains(
    ladders: Ladders, floor: Floats, fractional: FractionalPowers
) -> tuple[Ints, Ints, Floats, int]:
    used = np.flatnonzero(fractional.primal > NEGLIGIBLE)
    used = used[np.lexsort((fractional.powers[used], fractional.nodes[used]))]
    nodes, powers, primal = fractional.nodes[used], fractional.powers[used], fractional.primal[used]
    rungs, first = ladders.nodes + np.arange(len(used)), first_of_runs(nodes)
    above = np.append(np.cumsum(primal[::-1])[::-1], 0.0)
    standing = above[:-1] - above[np.searchsorted(nodes, nodes, side="right")]
    top = floor.copy()
    np.maximum.at(top, nodes, powers)
    on = ladders.up_to(top)
    tails = on.tails()
    rung = ladders.nodes + RungSet(nodes, powers).places(tails, on.cost)
    return (
        np.append(np.where(first, nodes, rungs - 1), np.where(on.cost > floor[tails], rung, tails)),
        np.append(rungs, on.head),
        np.append(standing, np.full(len(tails), INFINITE)),
        ladders.nodes + len(used),
    )


@compiled
def _sweep(flow: _Flow, senders: Ints, sides: Flags) -> int:
    """Send one unit from each node to those before it. A node that can't has found a cut."""
    count = 0
    flow.joined[senders[0]] = 1
    for turn in range(1, len(senders)):
        sender, sent = senders[turn], 0.0
        while sent < 1 - VIOLATION:
            seen, end = _search(flow, sender)
            if end >= 0:
                sent += _push(flow, sender, end, 1 - sent)
            for index in range(seen):
                flow.came_by[flow.queue[index]] = 0
                if end < 0 and flow.queue[index] < sides.shape[1]:
                    sides[count, flow.queue[index]] = True
            if end < 0:
                count += 1
                break
        flow.joined[sender] = 1
    return count


@inner
def _search(flow: _Flow, sender: int) -> tuple[int, int]:
    """Breadth first. Returns how many vertices were seen, and the joined one found, or -1."""
    flow.queue[0], flow.came_by[sender], front, seen = sender, -1, 0, 1
    while front < seen:
        vertex = flow.queue[front]
        front += 1
        for edge in range(flow.start[vertex], flow.start[vertex + 1]):
            if flow.capacity[edge] > NEGLIGIBLE and not flow.came_by[flow.to[edge]]:
                flow.queue[seen], flow.came_by[flow.to[edge]] = flow.to[edge], edge + 1
                seen += 1
                if flow.joined[flow.to[edge]]:
                    return seen, flow.to[edge]
    return seen, -1


@inner
def _push(flow: _Flow, sender: int, end: int, amount: float) -> float:
    vertex = end
    while vertex != sender:
        edge = flow.came_by[vertex] - 1
        amount, vertex = min(amount, flow.capacity[edge]), flow.to[flow.twin[edge]]
    while end != sender:
        edge = flow.came_by[end] - 1
        flow.capacity[edge] -= amount
        flow.capacity[flow.twin[edge]] += amount
        end = flow.to[flow.twin[edge]]
    return amount
