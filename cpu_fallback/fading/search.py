"""Which nodes reach a gateway, in the 64 scenarios of a word at once.

A node passes the search on by an OR of an AND for each of its links, with no branch. Under a hop
limit that goes level by level. With none the order is free, so the nodes are swept outwards from
the gateways and back: scenarios that took a detour then catch up with the others, and most nodes
pass the search on only a few times.
"""

import numpy as np

from cpu_fallback.fading.lanes import set_lanes
from cpu_fallback.fading.scratch import Live, Search
from cpu_fallback.fading.tables import FINE, GATEWAY, LANES, LEAF, Array, Graph, Site
from cpu_fallback.jit import inlined, inner

NONE, ONE = np.uint64(0), np.uint64(1)
# Depths are bytes. Under a higher limit than DEEPEST, they count only the last so many hops, and
# with no limit they are all 0.
UNREACHED, DEEPEST = 255, 250


@inner
def order_outwards(site: Site, graph: Graph, least: Array, search: Search) -> None:
    """Order the nodes breadth first, over the links that work in most scenarios.

    The order changes only how long a search takes.
    """
    order = search.order
    is_ordered = search.arrived
    count = 0
    for node in range(len(order)):
        is_ordered[node] = site.roles[node] == GATEWAY
        if is_ordered[node]:
            order[count] = node
            count += 1
    unordered = 0
    for turn in range(len(order)):
        if turn == count:  # the rest is cut off, so it goes on from any of those nodes
            while is_ordered[unordered]:
                unordered += 1
            order[count] = unordered
            is_ordered[unordered] = 1
            count += 1
        node = order[turn]
        for arc in range(np.uint32(graph.start[node]), np.uint32(graph.start[node + 1])):
            head = np.uint32(graph.heads[arc])
            if (least[arc] <= FINE) & (is_ordered[head] == 0):
                order[count] = head
                is_ordered[head] = 1
                count += 1


@inner
def search_word(site: Site, live: Live, direction: int, search: Search, with_depths: bool) -> None:
    """Fill `search.missing` and, if they are asked for, `search.depths`."""
    for node in range(len(site.roles)):
        search.missing[node] = search.up[node]
        search.arrived[node] = search.up[node] if site.roles[node] == GATEWAY else NONE
    if with_depths:
        for place in range(len(search.depths)):
            search.depths[place] = UNREACHED
    if site.max_hops:
        _level_by_level(site, live, direction, search, with_depths)
        return
    _sweep(site, live, direction, search)
    if with_depths:
        for node in range(len(site.roles)):
            if site.roles[node] != LEAF:
                set_lanes(search.depths, node * LANES, search.up[node] ^ search.missing[node], 0)


@inlined
def _pass_on(live: Live, direction: int, node: int, lanes: np.uint64, arrived: Array) -> None:
    for arc in range(live.start[direction, node], live.start[direction, node + 1]):
        arrived[live.heads[direction, arc]] |= lanes & live.masks[direction, arc]


@inner
def _level_by_level(
    site: Site, live: Live, direction: int, search: Search, with_depths: bool
) -> None:
    uncounted = max(site.max_hops - DEEPEST, 0)
    for depth in range(site.max_hops + 1):
        senders = np.uint64(0)
        for node in range(len(site.roles)):
            lanes = search.arrived[node] & search.missing[node]
            search.missing[node] ^= lanes
            search.senders[senders] = node
            search.sent[senders] = lanes
            senders += np.uint64((lanes != NONE) & (site.roles[node] != LEAF))
        if senders == 0:
            return
        for turn in range(senders):
            sender = search.senders[turn]
            if with_depths:
                counted = max(depth - uncounted, 0)
                set_lanes(search.depths, sender * LANES, search.sent[turn], counted)
            if depth < site.max_hops:
                _pass_on(live, direction, sender, search.sent[turn], search.arrived)


@inner
def _sweep(site: Site, live: Live, direction: int, search: Search) -> None:
    nodes = len(site.roles)
    outwards = True
    has_moved = True
    while has_moved:
        has_moved = False
        for turn in range(nodes):
            node = search.order[np.uint32(turn if outwards else nodes - 1 - turn)]
            lanes = search.arrived[node] & search.missing[node]
            if lanes != NONE:
                search.missing[node] ^= lanes
                if site.roles[node] != LEAF:
                    _pass_on(live, direction, node, lanes, search.arrived)
                    has_moved = True
        outwards = not outwards
