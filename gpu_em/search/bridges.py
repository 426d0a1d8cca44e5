"""Annealing the few loud nodes that bridge clusters, whose moves span more than a window."""

import math

import numpy as np

from gpu_em.arrays import Floats
from gpu_em.jit import compiled, inner
from gpu_em.network.ladders import Ladders
from gpu_em.search.components import fill
from gpu_em.search.random import below, uniform
from gpu_em.search.window import Workspace


@compiled
def shake_bridges(
    ladders: Ladders, powers: Floats, loud: float, moves: int, heat: float, space: Workspace
) -> None:
    """Lower nodes of power over `loud`, and repair. The temperature falls from `heat` to zero."""
    for move in range(moves):
        node = _pick_loud(ladders, powers, loud, space)
        if node < 0 or space.stop[0]:
            return
        for other in range(len(powers)):
            space.saved[other] = powers[other]
        allowed = -heat * (1 - move / moves) * math.log(1.0 - uniform(space.random))
        powers[node] = ladders.cost[ladders.start[node]]
        added = np.inf
        if _repair(ladders, powers, node, space):
            added, first = 0.0, below(space.random, len(powers))
            for step in range(2 * len(powers)):  # the nodes just raised are pruned last
                other = (first + step) % len(powers)
                raised = powers[other] > space.saved[other]
                if powers[other] > loud and raised == (step >= len(powers)):
                    powers[other] = _least_power(ladders, powers, other, space)
            for other in range(len(powers)):
                added += powers[other] - space.saved[other]
        if added > allowed:
            for other in range(len(powers)):
                powers[other] = space.saved[other]


@inner
def _pick_loud(ladders: Ladders, powers: Floats, loud: float, space: Workspace) -> int:
    chosen, seen = -1, 0
    for node in range(len(powers)):
        if powers[node] > loud and powers[node] > ladders.cost[ladders.start[node]]:
            seen += 1
            if below(space.random, seen) == 0:
                chosen = node
    return chosen


@inner
def _flood(ladders: Ladders, powers: Floats, source: int, space: Workspace) -> None:
    """Mark as visited all that `source` reaches through nodes not visited yet."""
    stack = space.found.path
    stack[0], depth = source, 1
    space.visited[source] = 1
    while depth:
        depth -= 1
        node = stack[depth]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[node]:
                break
            if not space.visited[ladders.head[arc]]:
                space.visited[ladders.head[arc]] = 1
                stack[depth] = ladders.head[arc]
                depth += 1


@inner
def _least_power(ladders: Ladders, powers: Floats, node: int, space: Workspace) -> float:
    fill(space.visited, np.int64(0))
    space.visited[node] = 1
    least = ladders.cost[ladders.start[node]]
    for arc in range(ladders.start[node], ladders.start[node + 1]):
        if ladders.cost[arc] > powers[node]:
            break
        if not space.visited[ladders.head[arc]]:
            least = ladders.cost[arc]
            _flood(ladders, powers, np.int64(ladders.head[arc]), space)
    return least


@inner
def _repair(ladders: Ladders, powers: Floats, node: int, space: Workspace) -> bool:
    """Let a lowered node reach everyone again. Everyone still reaches it."""
    fill(space.visited, np.int64(0))
    _flood(ladders, powers, node, space)
    arc = ladders.start[node + 1] - 1
    while arc >= ladders.start[node]:
        goal = np.int64(ladders.head[arc])
        if ladders.cost[arc] <= space.saved[node] and not space.visited[goal]:
            if space.stop[0] or not _find_path(ladders, powers, node, goal, space):
                return False
            while not space.visited[goal]:
                goal, used = space.slot[goal], space.guest[goal]
                powers[goal] = max(powers[goal], ladders.cost[used])
            _flood(ladders, powers, goal, space)
        arc -= 1
    return True


@inner
def _find_path(ladders: Ladders, powers: Floats, fixed: int, goal: int, space: Workspace) -> bool:
    """The least extra power from the visited nodes to `goal`, by Bellman-Ford with a queue.

    Each node's predecessor goes to `space.slot`, and the arc from it to `space.guest`.
    """
    distance, queue, queued = space.amounts, space.found.waiting, space.found.low
    nodes, front, back = len(powers), 0, 0
    for node in range(nodes):
        distance[node] = 0.0 if space.visited[node] else np.inf
        queued[node] = space.visited[node]
        if space.visited[node] and node != fixed:
            queue[back] = node
            back += 1
    distance[goal] = limit = 2 * space.saved[fixed]  # a dearer detour would not be kept
    while front < back:
        node = queue[front % nodes]
        front, queued[node] = front + 1, 0
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            head = ladders.head[arc]
            through = distance[node] + max(ladders.cost[arc] - powers[node], 0.0)
            if through >= distance[goal]:
                break
            if through < distance[head]:
                distance[head], space.slot[head], space.guest[head] = through, node, arc
                if not queued[head]:
                    queue[back % nodes], queued[head] = head, 1
                    back += 1
    return distance[goal] < limit
