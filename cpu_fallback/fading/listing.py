"""Listing the links that may work: each node searches the k-d tree, and filters its listed pairs.

It takes two passes, as on a GPU. The first counts each node's arcs, and the second writes them.
"""

import math

import numpy as np

from cpu_fallback.fading.tables import LEAF, UNIT, Array, Graph, Query, Site, link_key
from cpu_fallback.jit import as_int, compiled, inlined, inner

LEAST_NEED = -300.0  # dB, for two nodes on one spot


@compiled
def list_arcs(site: Site, query: Query, nodes: Array, counts: Array, graph: Graph) -> None:
    """Count the arcs of these nodes and, unless the graph has no `heads`, write them into it."""
    for turn in range(len(nodes)):
        node = as_int(nodes[turn])
        first = as_int(graph.start[node]) if len(graph.heads) else 0
        end = _from_tree(site, query, node, graph, first)
        for kept in range(query.kept_start[node], query.kept_start[node + 1]):
            head = as_int(query.kept_heads[kept])
            if _may_be_modelled(site, node, head):
                _write_modelled(site, graph, node, head, end)
                end += 1
        if len(graph.heads):
            graph.first_listed[node] = end
        counts[turn] = _from_pairs(site, query, node, graph, end) - first


@inner
def _from_tree(site: Site, query: Query, node: int, graph: Graph, arc: int) -> int:
    """Add the modelled links in range from `arc` on, and return the place after the last."""
    if not len(site.spans) or query.stretch == 0:
        return arc
    own_range = query.ranges[node] * query.stretch
    own_factor = site.factors[node]
    ends_needed = 3 - site.directions  # a two-way link must be in range of both its ends
    cell = 0
    while True:
        squared = _distance_to_cell(site, node, cell)
        sends = squared * site.least_factors[cell] <= own_range
        hears = squared * own_factor <= query.longest[cell] * query.stretch
        if sends + hears >= ends_needed:
            if cell < len(site.spans) // 2:
                cell = 2 * cell + 1
                continue
            for head in range(np.uint32(site.spans[cell, 0]), np.uint32(site.spans[cell, 1])):
                squared = _distance(site, node, head)
                sends = squared * site.factors[head] <= own_range
                hears = squared * own_factor <= query.ranges[head] * query.stretch
                if sends + hears >= ends_needed and _is_taken(site, query, node, as_int(head)):
                    _write_modelled(site, graph, node, head, arc)
                    arc += 1
        while cell and cell % 2 == 0:  # a second child is done, and so is its parent
            cell = cell // 2 - 1
        if cell == 0:
            return arc
        cell += 1


@inner
def _from_pairs(site: Site, query: Query, node: int, graph: Graph, arc: int) -> int:
    """Add the listed pairs that lack little enough, and return the place after the last."""
    weakest = np.float32(-UNIT) * query.shortfall
    for pair in range(site.pair_start[node], site.pair_start[node + 1]):
        head = site.pair_heads[pair]
        out = (query.powers[node] - site.pair_needs[pair, 0]) * site.pair_scales[pair, 0]
        back = (query.powers[head] - site.pair_needs[pair, 1]) * site.pair_scales[pair, 1]
        margin = min(out, back) if site.directions == 1 else max(out, back)
        if margin >= weakest and _may_link(site, node, head):
            if len(graph.heads):
                graph.heads[arc] = head
                graph.keys[arc] = link_key(node, as_int(head))
                graph.pairs[arc] = pair
            arc += 1
    return arc


@inlined
def _is_taken(site: Site, query: Query, node: int, head: int) -> bool:
    """Say whether the search of the tree lists a link that is in range."""
    chance = max(query.chances[node], query.chances[head])
    if chance < 1 and link_key(head + len(site.roles), node + len(site.roles)) >= chance * 2.0**32:
        return False
    if _is_among(query.kept_start, query.kept_heads, node, head):
        return False
    return _may_be_modelled(site, node, head)


@inlined
def _may_be_modelled(site: Site, node: int, head: int) -> bool:
    if node == head or not _may_link(site, node, head):
        return False
    return not _is_among(site.pair_start, site.pair_heads, node, head)


@inlined
def _may_link(site: Site, node: int, head: int) -> bool:
    if site.areas[np.uint32(node)] != site.areas[np.uint32(head)]:
        return False
    return site.roles[np.uint32(node)] != LEAF or site.roles[np.uint32(head)] != LEAF


@inlined
def _is_among(start: Array, heads: Array, node: int, head: int) -> bool:
    low = as_int(start[np.uint32(node)])
    high = as_int(start[np.uint32(node + 1)])
    while low < high:
        middle = (low + high) >> 1
        if heads[middle] == head:
            return True
        if heads[middle] < head:
            low = middle + 1
        else:
            high = middle
    return False


@inlined
def _write_modelled(site: Site, graph: Graph, node: int, head: int, arc: int) -> None:
    if len(graph.heads):
        loss = site.loss_per_decade * math.log10(_distance(site, node, head))
        graph.heads[arc] = head
        graph.keys[arc] = link_key(node, as_int(head))
        graph.needs[arc] = max(loss + (site.end_losses[node] + site.end_losses[head]), LEAST_NEED)


@inlined
def _distance(site: Site, one: int, other: int) -> float:
    """Return the squared distance between two nodes."""
    squared = 0.0
    for axis in range(3):
        apart = site.points[np.uint32(one), axis] - site.points[np.uint32(other), axis]
        squared += apart * apart
    return squared


@inlined
def _distance_to_cell(site: Site, node: int, cell: int) -> float:
    """Return the squared distance from a node to a cell's box."""
    squared = 0.0
    for axis in range(3):
        at = site.points[np.uint32(node), axis]
        below = site.corners[np.uint32(cell), 0, axis] - at
        above = at - site.corners[np.uint32(cell), 1, axis]
        outside = max(below, above, 0.0)
        squared += outside * outside
    return squared
