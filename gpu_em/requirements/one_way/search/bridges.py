"""Simulated annealing on the few loud nodes that bridge clusters, whose moves span many windows.

A move drops a loud node to its lowest rung, restores its lost arcs by shortest paths in extra
power, and then prunes all the loud nodes.
"""

from typing import Any

import numpy as np

from cpu_fallback.jit import as_int, compiled, inner
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Floats
from gpu_em.search.annealing import Schedule, allowance, temperature
from gpu_em.search.random import below, uniform

HAND_OVER = 0.5  # the share of moves that first let another node take over the longest arc

MARKS = np.dtype(
    [
        ("saved", "f8"),  # the power before the move
        ("distance", "f8"),
        *((name, "i8") for name in ("visited", "queue", "queued", "before", "arc")),
    ]
)


@compiled
def shake_bridges(
    ladders: Ladders,
    powers: Floats,
    loud: float,
    plan: Schedule,
    marks: Any,
    random: Any,
    stop: Any,
) -> None:
    """Lower nodes of power over `loud`, and repair. The temperature falls from `heat` to zero."""
    for move in range(plan.steps):
        node = _pick_loud(ladders, powers, loud, random)
        if node < 0 or stop[0]:
            return
        for other in range(len(powers)):
            marks[other].saved = powers[other]
        allowed = allowance(temperature(plan, move), random)
        if uniform(random) < HAND_OVER:
            _hand_over(ladders, powers, node, random)
        powers[node] = ladders.cost[ladders.start[node]]
        added = np.inf
        if _repair(ladders, powers, node, marks):
            added, first = 0.0, below(random, len(powers))
            for step in range(2 * len(powers)):  # the nodes just raised are pruned last
                other = (first + step) % len(powers)
                raised = powers[other] > marks[other].saved
                if powers[other] > loud and raised == (step >= len(powers)):
                    powers[other] = _least_power(ladders, powers, other, marks)
            for other in range(len(powers)):
                added += powers[other] - marks[other].saved
        if added > allowed:
            for other in range(len(powers)):
                powers[other] = marks[other].saved


@inner
def _pick_loud(ladders: Ladders, powers: Floats, loud: float, random: Any) -> int:
    chosen, seen = -1, 0
    for node in range(len(powers)):
        if powers[node] > loud and powers[node] > ladders.cost[ladders.start[node]]:
            seen += 1
            if below(random, seen) == 0:
                chosen = node
    return chosen


@inner
def _hand_over(ladders: Ladders, powers: Floats, node: int, random: Any) -> None:
    """Let one of the node's listeners reach the farthest one, though another path be cheaper."""
    first = last = ladders.start[node]
    while last + 1 < ladders.start[node + 1] and ladders.cost[last + 1] <= powers[node]:
        last += 1
    heir = ladders.head[first + below(random, last - first)]
    for arc in range(ladders.start[heir], ladders.start[heir + 1]):
        if ladders.head[arc] == ladders.head[last]:
            powers[heir] = max(powers[heir], ladders.cost[arc])
            break


@inner
def _unvisit(marks: Any) -> None:
    for node in range(len(marks)):
        marks[node].visited = 0


@inner
def _reach(ladders: Ladders, powers: Floats, source: int, marks: Any) -> None:
    """Mark as visited all that `source` reaches through nodes not visited yet."""
    marks[0].queue, depth = source, 1
    marks[source].visited = 1
    while depth:
        depth -= 1
        node = marks[depth].queue
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[node]:
                break
            if not marks[ladders.head[arc]].visited:
                marks[ladders.head[arc]].visited = 1
                marks[depth].queue = ladders.head[arc]
                depth += 1


@inner
def _least_power(ladders: Ladders, powers: Floats, node: int, marks: Any) -> float:
    _unvisit(marks)
    marks[node].visited = 1
    least = ladders.cost[ladders.start[node]]
    for arc in range(ladders.start[node], ladders.start[node + 1]):
        if ladders.cost[arc] > powers[node]:
            break
        if not marks[ladders.head[arc]].visited:
            least = ladders.cost[arc]
            _reach(ladders, powers, as_int(ladders.head[arc]), marks)
    return least


@inner
def _repair(ladders: Ladders, powers: Floats, node: int, marks: Any) -> bool:
    """Let a lowered node reach everyone again. Everyone still reaches it."""
    _unvisit(marks)
    _reach(ladders, powers, node, marks)
    arc = ladders.start[node + 1] - 1
    while arc >= ladders.start[node]:
        goal = as_int(ladders.head[arc])
        if ladders.cost[arc] <= marks[node].saved and not marks[goal].visited:
            if not _find_path(ladders, powers, node, goal, marks):
                return False
            while not marks[goal].visited:
                goal, used = marks[goal].before, marks[goal].arc
                powers[goal] = max(powers[goal], ladders.cost[used])
            _reach(ladders, powers, goal, marks)
        arc -= 1
    return True


@inner
def _find_path(ladders: Ladders, powers: Floats, fixed: int, goal: int, marks: Any) -> bool:
    """The least extra power from the visited nodes to `goal`, by Bellman-Ford with a queue."""
    nodes, front, back = len(powers), 0, 0
    for node in range(nodes):
        marks[node].distance = 0.0 if marks[node].visited else np.inf
        marks[node].queued = marks[node].visited
        if marks[node].visited and node != fixed:
            marks[back].queue = node
            back += 1
    marks[goal].distance = limit = 2 * marks[fixed].saved  # a dearer detour would not be kept
    while front < back:
        node = marks[front % nodes].queue
        front, marks[node].queued = front + 1, 0
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            head = ladders.head[arc]
            through = marks[node].distance + max(ladders.cost[arc] - powers[node], 0.0)
            if through >= marks[goal].distance:
                break
            if through < marks[head].distance:
                marks[head].distance, marks[head].before, marks[head].arc = through, node, arc
                if not marks[head].queued:
                    marks[back % nodes].queue, marks[head].queued = head, 1
                    back += 1
    return marks[goal].distance < limit
