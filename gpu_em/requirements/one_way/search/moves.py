"""The moves inside a window: trial and undo, shortest-path repair, and pruning.

Sets of nodes are bit masks, and a node's *level* is the number of its rung.
"""

from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from cpu_fallback.jit import as_int, inner
from gpu_em.requirements.one_way.search.window import Window


@inner
def set_level(window: Window, node: int, level: int) -> None:
    window.level[node] = level
    window.out[node] = window.reach[level, node]
    window.touched |= 1 << node


@inner
def change(window: Window) -> float:
    """What the move under trial adds to the total."""
    added, nodes = 0.0, window.touched
    while nodes:
        node = lowest(nodes)
        nodes &= nodes - 1
        added += (
            window.power[window.level[node], node] - window.power[window.kept_level[node], node]
        )
    return added


@inner
def settle(window: Window, keep: bool) -> None:
    """End the trial: keep the move or undo it."""
    while window.touched:
        node = lowest(window.touched)
        window.touched &= window.touched - 1
        if keep:
            window.kept_level[node], window.kept_out[node] = window.level[node], window.out[node]
        else:
            window.level[node], window.out[node] = window.kept_level[node], window.kept_out[node]


@inner
def spread(window: Window, seen: int, front: int, wanted: int) -> int:
    """Follow arcs from `front` until all of `wanted` is seen or nothing more can be."""
    while front and wanted & ~seen:
        new = window.out[lowest(front)] & ~seen
        seen |= new
        front = (front & (front - 1)) | new
    return seen


@inner
def prune(window: Window, nodes: int, first: int) -> None:
    """Lower each of these nodes as far as it goes, beginning at node `first`.

    Dropping u→v is safe exactly when u still reaches v.
    """
    while nodes:
        later = nodes & (-1 << first)
        node = lowest(later if later else nodes)
        nodes ^= 1 << node
        seen = 1 << node
        for level in range(window.level[node]):
            # Go up from the lowest rung until the rest follows, so that one search does for all.
            front = window.reach[level, node] & ~seen
            seen = spread(window, seen | front, front, window.out[node])
            if not window.out[node] & ~seen:
                set_level(window, node, level)
                break


@inner
def relieved(window: Window) -> int:
    """The nodes that the raised nodes of this move may have made able to step down.

    A new arc a→b can stand in for u→v only if every old path from a to b used u→v. So it is
    enough to retrace one such path, and take the nodes whose top rung it uses.
    """
    result, raised = 0, window.touched
    while raised:
        source = lowest(raised)
        raised &= raised - 1
        wanted = window.out[source] & ~window.kept_out[source]
        seen = front = 1 << source
        steps = 0
        while front and wanted & ~seen:
            node = lowest(front)
            new = window.kept_out[node] & ~seen
            window.steps[0, steps], window.steps[1, steps] = node, new
            seen |= new
            front = (front & (front - 1)) | new
            steps += 1
        for step in range(steps - 1, -1, -1):
            used = window.steps[1, step] & wanted
            if used:
                node = window.steps[0, step]
                wanted |= 1 << node
                level = window.kept_level[node]
                if level and used & ~window.reach[level - 1, node]:
                    result |= 1 << node
    return result


@inner
def lower_and_repair(window: Window, node: int, level: int, budget: float) -> bool:
    """Lower a node, and restore each arc that it loses by the cheapest path of other nodes.

    False if that can't be done within `budget` for each path; the move must then be undone.
    """
    lost = window.out[node]
    set_level(window, node, level)
    while True:
        seen = spread(window, window.out[node] | 1 << node, window.out[node], lost)
        if not lost & ~seen:
            return True
        if not _raise_cheapest_path(window, node, seen, lost & ~seen, budget):
            return False


@inner
def _raise_cheapest_path(window: Window, fixed: int, seen: int, goal: int, budget: float) -> bool:
    """Dijkstra from `seen` to `goal`, where an arc costs only the extra power that it needs."""
    fresh, bidders, distance, steps = seen & ~(1 << fixed), 0, 0.0, 0
    while not goal & seen:
        bidders |= fresh
        while fresh:
            node = lowest(fresh)
            fresh &= fresh - 1
            window.offer[0, node] = distance - window.power[window.level[node], node]
            window.offer_level[node] = window.level[node] + 1
        winner, distance, waiting = -1, budget, bidders
        while waiting:
            node = lowest(waiting)
            waiting &= waiting - 1
            level = window.offer_level[node]
            price = window.offer[0, node] + window.power[level, node]
            while price < distance and not window.reach[level, node] & ~seen:
                level += 1
                price = window.offer[0, node] + window.power[level, node]
            window.offer_level[node] = level
            if price < distance:
                winner, distance = node, price
            bidders &= ~(as_int(price >= budget) << node)
        if winner < 0:
            return False
        front = window.reach[window.offer_level[winner], winner] & ~seen
        fresh = spread(window, seen | front, front, goal) & ~seen
        seen |= fresh
        window.steps[0, steps], window.steps[1, steps] = winner, fresh
        window.steps[2, steps] = window.offer_level[winner]
        steps += 1
    for step in range(steps - 1, -1, -1):
        if window.steps[1, step] & goal:
            set_level(window, window.steps[0, step], window.steps[2, step])
            goal = 1 << window.steps[0, step]
    return True
