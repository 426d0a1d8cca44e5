"""Testing and restoring connectivity after a link is lost, by bidirectional breadth-first search.

A network keeps its requirement exactly when each lost link's ends are still joined by enough routes
with no node in common. Both ends search outwards until they meet. A second route is an augmenting
path: the first route is marked, and a search that touches it may go on from any of its earlier
nodes. The searches give up after a set number of nodes, so that a move costs the same at any size.
That can refuse a good move, but never allow a bad one.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import as_int, inlined, inner
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.links import Links
from gpu_em.runtime.arrays import Floats
from gpu_em.search.random import uniform

MET, GAVE_UP = 2, 3  # or the side, 0 or 1, whose search ran out
MOST_REPAIRS = 4  # for one lost link
NOISE = 0.3  # at most, on the price of a repair
NOTES = np.dtype(
    [
        ("mark", "i8", 2),  # by side, as is the next
        ("queue", "i4", 2),
        ("before", "i4"),
        ("route", "i4"),  # by turn: the first route's nodes
        ("routed", "i8"),  # the clock at which the node was put on it
        ("turn", "i4"),
        ("piece", "i4"),
        ("next", "i4"),
        ("saving", "f8"),
    ],
    align=True,
)
_COUNTS = ("clock", "routed", "length", "changes", "lost", "limit", "capped", "paths")
STATE = np.dtype(
    [
        *((name, "i8") for name in _COUNTS),
        *((name, "i8", 2) for name in ("front", "back", "far")),
        ("change", "f8"),
        ("cap", "f8"),  # the node `capped` may not return to this power
    ]
)
CHANGE = np.dtype([("node", "i8"), ("power", "f8"), ("tail", "i8"), ("arc", "i8")])


class SearchState(NamedTuple):
    ladders: Ladders
    back: Floats
    powers: Floats
    notes: Any
    log: Any  # the powers before each change; and by other turns, the lost links
    state: Any
    random: Any

    @classmethod
    def of(cls, ladders: Ladders, powers: Floats, paths: int, random: Any) -> "SearchState":
        state, log = np.zeros(1, STATE), np.empty(8 * len(ladders.head) + 1000, CHANGE)
        state["paths"], state["capped"] = paths, -1
        notes = np.zeros(ladders.nodes, NOTES)
        return cls(ladders, Links.of(ladders).back, powers, notes, log, state, random)


@inlined
def is_on(net: SearchState, node: int, arc: int) -> bool:
    powers = net.powers
    return net.ladders.cost[arc] <= powers[node] and net.back[arc] <= powers[net.ladders.head[arc]]


@inner
def set_power(net: SearchState, node: int, power: float) -> None:
    """Logs the change, and the links that it loses."""
    state, before = net.state[0], net.powers[node]
    if power == before:
        return
    for arc in range(net.ladders.start[node], net.ladders.start[node + 1]):
        if power > before or net.ladders.cost[arc] > before:
            break
        if net.ladders.cost[arc] > power and is_on(net, node, arc):
            net.log[state.lost].tail, net.log[state.lost].arc = node, arc
            state.lost += 1
    net.log[state.changes].node, net.log[state.changes].power = node, before
    state.changes += 1
    state.change += power - before
    net.powers[node] = power


@inner
def undo(net: SearchState, changes: int) -> None:
    """Back to when the log had this many."""
    state = net.state[0]
    while state.changes > changes:
        state.changes -= 1
        entry = net.log[state.changes]
        state.change += entry.power - net.powers[entry.node]
        net.powers[entry.node] = entry.power
    state.lost = 0


@inner
def tighten(net: SearchState, node: int) -> None:
    """Down to the dearest link that works."""
    power = net.ladders.cost[net.ladders.start[node]]
    for arc in range(net.ladders.start[node], net.ladders.start[node + 1]):
        if net.ladders.cost[arc] > net.powers[node]:
            break
        if is_on(net, node, arc):
            power = net.ladders.cost[arc]
    set_power(net, node, power)


@inner
def switch_on(net: SearchState, node: int, arc: int) -> None:
    head = as_int(net.ladders.head[arc])
    set_power(net, node, max(net.powers[node], net.ladders.cost[arc]))
    set_power(net, head, max(net.powers[head], net.back[arc]))


@inner
def restore_routes(net: SearchState, most: float) -> bool:
    """Restore the routes of every lost link, while the move's change stays under `most`."""
    state = net.state[0]
    for turn in range(state.lost):
        tighten(net, as_int(net.ladders.head[net.log[turn].arc]))
    while state.lost:
        state.lost -= 1
        node, arc = net.log[state.lost].tail, net.log[state.lost].arc
        repairs = 0
        head = as_int(net.ladders.head[arc])
        if net.ladders.leaf[node] or net.ladders.leaf[head]:
            if not _serve(net, node if net.ladders.leaf[node] else head, most):
                return False
            continue
        while not is_on(net, node, arc):
            outcome = _reach(net, node, head, as_int(0))
            if outcome == MET and state.paths == 2:
                outcome = _reach(net, node, head, state.length)
            if outcome == MET:
                break
            repairs += 1
            if repairs > MOST_REPAIRS or not _repair(net, outcome, most - state.change):
                return False
    return True


@inner
def _serve(net: SearchState, leaf: int, most: float) -> bool:
    """A leaf needs no routes, only as many links. Switch on the cheapest until it has them."""
    ladders, powers = net.ladders, net.powers
    while True:
        links, best, least = 0, -1, most - net.state[0].change
        for arc in range(ladders.start[leaf], ladders.start[leaf + 1]):
            head, cost, back = ladders.head[arc], ladders.cost[arc], net.back[arc]
            extra = max(cost - powers[leaf], 0.0) + max(back - powers[head], 0.0)
            links += extra == 0
            if 0 < extra < least and not (
                _is_capped(net, leaf, cost) or _is_capped(net, head, back)
            ):
                best, least = arc, extra
        if links >= net.state[0].paths or best < 0:
            return links >= net.state[0].paths
        switch_on(net, leaf, as_int(best))


@inlined
def _is_capped(net: SearchState, node: int, power: float) -> bool:
    return node == net.state[0].capped and power >= net.state[0].cap


@inner
def _reach(net: SearchState, source: int, target: int, length: int) -> int:
    """With the `length` of a first route, seeks a second. Else it marks the route that it finds."""
    state, notes, ladders, powers = net.state[0], net.notes, net.ladders, net.powers
    state.clock += 1
    state.length, now = length, state.clock
    for side in range(2):
        node = target if side else source
        notes[0].queue[side], notes[node].mark[side], notes[node].before = node, now, -1
        state.front[side], state.back[side], state.far[side] = 0, 1, 0
    while state.back[0] + state.back[1] < state.limit:
        for side in range(2):
            if state.front[side] == state.back[side]:
                return side
        side = 1 if state.back[1] < state.back[0] else 0
        node = notes[state.front[side]].queue[side]
        state.front[side] += 1
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            if ladders.cost[arc] > powers[node]:
                break
            head = ladders.head[arc]
            if net.back[arc] > powers[head] or notes[head].mark[side] == now or ladders.leaf[head]:
                continue
            if length and notes[head].routed == state.routed:
                if _touch_route(net, side, as_int(head)):
                    return MET
            elif notes[head].mark[1 - side] == now:
                if not length and state.paths == 2:
                    _mark_route(net, as_int(head if side else node), as_int(node if side else head))
                return MET
            else:
                notes[head].mark[side], notes[head].before = now, node
                notes[state.back[side]].queue[side] = head
                state.back[side] += 1
    return GAVE_UP


@inner
def _mark_route(net: SearchState, near: int, far: int) -> None:
    """`near` was reached from the source, and its neighbour `far` from the target."""
    state, notes, turn, node = net.state[0], net.notes, -1, near
    while node >= 0:
        turn, node = turn + 1, notes[node].before
    state.routed = state.clock
    for side in range(2):
        node, place = (far, turn + 1) if side else (near, turn)
        while node >= 0:
            notes[node].routed, notes[node].turn, notes[place].route = state.clock, place, node
            state.length = place
            node, place = notes[node].before, place + 2 * side - 1


@inlined
def _along(state: Any, side: int, turn: int) -> int:
    """A place on the first route, as counted from this side's end."""
    return state.length - turn if side else turn


@inner
def _touch_route(net: SearchState, side: int, head: int) -> bool:
    """Free the route's nodes before `head`. True if the searches have passed each other."""
    state, notes = net.state[0], net.notes
    reach = _along(state, side, notes[head].turn)
    for turn in range(max(state.far[side], 1), reach):
        node = notes[_along(state, side, turn)].route
        notes[node].mark[side], notes[state.back[side]].queue[side] = state.clock, node
        state.back[side] += 1
    state.far[side] = max(state.far[side], reach)
    return reach == state.length or state.far[0] + state.far[1] > state.length


@inner
def _repair(net: SearchState, outcome: int, least: float) -> bool:
    """Switch on the cheapest link that joins the searches, or that leaves one which ran out."""
    state, notes, ladders, powers = net.state[0], net.notes, net.ladders, net.powers
    side, best, tail = outcome % 2, -1, -1
    for turn in range(state.back[side]):
        node = notes[turn].queue[side]
        for arc in range(ladders.start[node], ladders.start[node + 1]):
            head, extra = ladders.head[arc], max(ladders.cost[arc] - powers[node], 0.0)
            if extra >= least or _is_capped(net, node, ladders.cost[arc]):
                break
            extra += max(net.back[arc] - powers[head], 0.0)
            if extra >= least or ladders.leaf[head] or _is_capped(net, head, net.back[arc]):
                continue
            if state.length and notes[head].routed == state.routed:
                reach = _along(state, side, notes[head].turn)
                joins = reach + max(state.far[1 - side], 1) > state.length
                leaves = reach > state.far[side]
            else:
                joins = notes[head].mark[1 - side] == state.clock
                leaves = notes[head].mark[side] != state.clock
            if (joins if outcome == GAVE_UP else leaves) and not is_on(net, node, arc):
                best, tail, least = arc, node, extra * (1 + NOISE * uniform(net.random))
    if best >= 0:
        switch_on(net, as_int(tail), as_int(best))
    return best >= 0
