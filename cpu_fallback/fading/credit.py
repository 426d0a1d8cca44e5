"""The gradient of the expected loss, by Russo's formula.

A failed link is *pivotal* for a node that is cut off if it alone would have brought that node in.
More power makes a failed link work at its hazard rate. So the gradient is the sum, over the nodes
that are cut off, of the hazard rates of their pivotal links.

Nodes are often cut off in *groups*, which working links hold together. On two-way links with no hop
limit, a link from a group to a node that is reached is pivotal for the whole group. Otherwise a
search from a node finds its pivotal links. A group's searches would be much alike, so only a few
members are drawn, by their prices, and bear the weight of all. Under a hop limit, a search follows
the node's shortest ways up, and so misses links that save hops off those.

Credit is added up in whole numbers, so the order of the additions changes nothing.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.lanes import count_lanes, lowest_lane
from cpu_fallback.fading.masks import SHARE_UNIT
from cpu_fallback.fading.scratch import MOST_SEARCHED, Groups, Scratch
from cpu_fallback.fading.search import DEEPEST, NONE, ONE
from cpu_fallback.fading.tables import (
    FINE_BITS,
    HAZARDS,
    LANES,
    LEAF,
    NEVER,
    Array,
    Graph,
    Site,
    draw,
)
from cpu_fallback.jit import as_int, inlined, inner
from cpu_fallback.simd import at

CREDIT_UNIT = 1 << 24  # what one node that is brought in adds to a sum
PRICE_UNIT = 16
FEWEST_SEARCHES, MOST_SEARCHES, MEMBERS_PER_SEARCH = 1, 4, 6  # of one group, on average
CHANCE_BITS = 24


class Ledger(NamedTuple):
    """Where the credit of one point goes."""

    prices: Array  # float32 (nodes,) of losing each node
    sums: Array  # int64 (nodes,) the credit of a dB; or with `by_arc`, (arcs,) the nodes lost
    by_arc: bool


@inner
def add_credit(
    site: Site, graph: Graph, key: np.uint64, direction: int, scratch: Scratch, ledger: Ledger
) -> None:
    """Credit the pivotal links of a word, after its search in this direction."""
    backwards = site.directions - 1 - direction
    missing = scratch.search.missing
    groups = scratch.groups
    _form_groups(site, backwards, scratch, ledger.prices)
    searching = site.max_hops > 0 or site.directions == 2
    loss = 0
    for node in range(len(missing)):
        lanes = missing[node]
        while lanes != NONE:
            lane = lowest_lane(lanes)
            lanes &= lanes - ONE
            root = _root(groups.parents, loss)
            loss += 1
            price = _price(ledger.prices, node)
            if not searching:
                price = price if site.roles[node] == LEAF else groups.prices[root]
                weight = np.float32(price) / np.float32(PRICE_UNIT)
                _credit_node(site, graph, backwards, node, lane, 1, weight, scratch, ledger)
                continue
            searches = min(
                FEWEST_SEARCHES + groups.sizes[root] // MEMBERS_PER_SEARCH, MOST_SEARCHES
            )
            borne = max(groups.prices[root] / searches, price)
            drawn = draw(~key, node * LANES + lane) >> np.uint64(64 - CHANCE_BITS)
            if drawn * borne < price * 2.0**CHANCE_BITS:
                weight = np.float32(borne / PRICE_UNIT)
                _search_from(site, graph, backwards, node, lane, weight, scratch, ledger)


@inlined
def _price(prices: Array, node: int) -> int:
    return as_int(np.rint(prices[node] * np.float32(PRICE_UNIT)))


@inlined
def _root(parents: Array, loss: int) -> int:
    while at(parents, loss) != loss:
        parents[np.uint32(loss)] = at(parents, at(parents, loss))
        loss = at(parents, loss)
    return loss


@inlined
def _loss_at(groups: Groups, missing: Array, node: int, bit: np.uint64) -> int:
    """Return the number of the loss of this node in the lane of this bit."""
    return at(groups.first_loss, node) + count_lanes(at(missing, node) & (bit - ONE))


@inner
def _form_groups(site: Site, direction: int, scratch: Scratch, prices: Array) -> None:
    """Join the losses that working links join. A leaf goes with its first such neighbour alone."""
    missing = scratch.search.missing
    groups = scratch.groups
    live = scratch.live
    losses = 0
    for node in range(len(missing)):
        groups.first_loss[node] = losses
        for loss in range(losses, losses + count_lanes(missing[node])):
            groups.parents[loss] = loss
            groups.sizes[loss] = 1
            groups.prices[loss] = _price(prices, node)
        losses += count_lanes(missing[node])
    for node in range(len(missing)):
        joining = missing[node]
        if joining == NONE:
            continue
        for arc in range(live.start[direction, node], live.start[direction, node + 1]):
            head = live.heads[direction, arc]
            lanes = joining & live.masks[direction, arc] & missing[head]
            if lanes == NONE or site.roles[head] == LEAF:
                continue
            if site.roles[node] == LEAF:
                joining &= ~lanes
            while lanes != NONE:
                bit = lanes & ~(lanes - ONE)
                lanes ^= bit
                one = _root(groups.parents, _loss_at(groups, missing, node, bit))
                other = _root(groups.parents, _loss_at(groups, missing, as_int(head), bit))
                if one != other:
                    groups.parents[max(one, other)] = min(one, other)
                    groups.sizes[min(one, other)] += groups.sizes[max(one, other)]
                    groups.prices[min(one, other)] += groups.prices[max(one, other)]


@inlined
def _search_from(
    site: Site,
    graph: Graph,
    direction: int,
    first: int,
    lane: int,
    weight: np.float32,
    scratch: Scratch,
    ledger: Ledger,
) -> None:
    """Go breadth first through the nodes that are cut off, and then up the shortest ways."""
    queue = scratch.groups.queue
    seen = scratch.groups.seen
    live = scratch.live
    bit = ONE << np.uint64(lane)
    limit = min(site.max_hops, DEEPEST) if site.max_hops else DEEPEST
    wanted_depth = limit  # of the next nodes on a shortest way up
    queue[0] = first
    seen[first] = True
    done = 0
    size = 1
    for distance in range(limit):
        level_end = size
        on_the_way = False
        for node in queue[done:level_end]:
            _credit_node(
                site, graph, direction, node, lane, limit - distance, weight, scratch, ledger
            )
            for arc in range(live.start[direction, node], live.start[direction, node + 1]):
                if live.masks[direction, arc] & bit == NONE:
                    continue
                head = live.heads[direction, arc]
                is_upward = at(scratch.search.depths, head * LANES + lane) == wanted_depth
                is_cut_off = scratch.search.missing[head] & bit != NONE
                on_the_way |= is_upward
                is_new = (is_upward | is_cut_off) & ~seen[head] & (size < MOST_SEARCHED)
                if is_new and site.roles[head] != LEAF:
                    queue[size] = head
                    seen[head] = True
                    size += 1
        done = level_end
        if done == size:
            break
        if on_the_way or wanted_depth < limit:
            wanted_depth -= 1
    for node in queue[:size]:
        seen[node] = False


@inlined
def _credit_node(
    site: Site,
    graph: Graph,
    direction: int,
    node: int,
    lane: int,
    depth_limit: int,
    weight: np.float32,
    scratch: Scratch,
    ledger: Ledger,
) -> None:
    """Credit a node's links to the relays whose depth is under the limit. All of those failed."""
    pivotal = scratch.groups.pivotal
    least = scratch.margins.least[direction]
    count = np.uint64(0)
    for arc in range(np.uint32(graph.start[node]), np.uint32(graph.start[node + 1])):
        depth = at(scratch.search.depths, graph.heads[arc] * LANES + lane)
        pivotal[count] = arc
        count += np.uint64((depth < depth_limit) & (least[arc] < NEVER))
    if ledger.by_arc:
        for arc in pivotal[:count]:
            ledger.sums[arc] += as_int(weight * np.float32(CREDIT_UNIT))
        return
    weight *= np.float32(CREDIT_UNIT / SHARE_UNIT)
    own_field = at(scratch.field, node * LANES + lane)
    own_credit = 0
    for arc in pivotal[:count]:
        head = np.uint32(graph.heads[arc])
        margin = HAZARDS // 2 - (least[arc] >> FINE_BITS)
        shared = own_field + at(scratch.field, head * LANES + lane)
        if arc < graph.first_listed[node]:
            out = back = weight * at(site.hazards, margin + shared) * site.scale
        else:
            pair = np.uint32(graph.pairs[arc])
            margin += HAZARDS if site.pair_measured[pair] else shared
            out = weight * at(site.hazards, margin) * site.pair_scales[pair, 0]
            back = weight * at(site.hazards, margin) * site.pair_scales[pair, 1]
        share = as_int(scratch.margins.shares[arc])
        own_credit += as_int(out) * share
        ledger.sums[head] += as_int(back) * (SHARE_UNIT - share)
    ledger.sums[node] += own_credit
