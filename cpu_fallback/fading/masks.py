"""From a point's powers to the lanes in which each link works, which are its *mask*.

Both steps go through the nodes a few at a time. What can be done in machine vectors is then done
for all their arcs in a loop of its own, on arrays that stay in the cache.
"""

import numpy as np

from cpu_fallback.fading.lanes import at_least
from cpu_fallback.fading.scratch import Margins, Scratch
from cpu_fallback.fading.tables import (
    ALWAYS,
    FAILING_RUN,
    FINE,
    FINE_BITS,
    LANES,
    NEVER,
    POOL,
    RUN_BITS,
    RUN_STRIDE,
    UNIT,
    Array,
    Graph,
    Site,
    link_key,
)
from cpu_fallback.jit import as_int, inlined, inner
from cpu_fallback.simd import at

NONE, ALL = np.uint64(0), ~np.uint64(0)
NODES_TOGETHER = 32
SHARE_UNIT = 255
SHARING_WIDTH = 5.0  # times the softness: beyond that difference, the weaker end gets all credit


@inner
def fill_margins(
    site: Site, graph: Graph, powers: Array, softness: float, margins: Margins
) -> None:
    """Work out the gain that each arc needs, and how its two ends share its credit."""
    weakest = np.float32(-UNIT) * graph.shortfall
    sharing = np.float32(SHARE_UNIT / (SHARING_WIDTH * UNIT * softness))
    outs = margins.outs
    backs = margins.backs
    for node in range(len(powers)):
        margins.levels[node] = powers[node] + site.end_gains[node]
    for first in range(0, len(powers), NODES_TOGETHER):
        end = min(first + NODES_TOGETHER, len(powers))
        arcs = slice(graph.start[first], graph.start[end])
        _both_margins(site, graph, powers, first, end, margins)
        shares = margins.shares[arcs]
        for arc in range(len(shares)):
            shares[arc] = _share(outs[arc], backs[arc], sharing)
        if site.directions == 1:
            for arc in range(len(shares)):
                outs[arc] = min(outs[arc], backs[arc])
        for direction in range(site.directions):
            least = margins.least[direction][arcs]
            found = backs if direction else outs
            for arc in range(len(least)):
                least[arc] = _least_gain(found[arc], weakest)


@inlined
def _both_margins(
    site: Site, graph: Graph, powers: Array, first: int, end: int, margins: Margins
) -> None:
    """Fill in the margins of these nodes' arcs and of their reverses, in UNITs."""
    place = np.uint64(0)
    for node in range(first, end):
        first_listed = np.uint32(graph.first_listed[node])
        level = margins.levels[node]
        for arc in range(np.uint32(graph.start[node]), first_listed):
            need = graph.needs[arc]
            margins.outs[place] = (level - need) * site.scale
            margins.backs[place] = (at(margins.levels, graph.heads[arc]) - need) * site.scale
            place += np.uint64(1)
        for arc in range(first_listed, np.uint32(graph.start[node + 1])):
            pair = np.uint32(graph.pairs[arc])
            out = powers[node] - site.pair_needs[pair, 0]
            back = at(powers, graph.heads[arc]) - site.pair_needs[pair, 1]
            margins.outs[place] = out * site.pair_scales[pair, 0]
            margins.backs[place] = back * site.pair_scales[pair, 1]
            place += np.uint64(1)


@inlined
def _least_gain(margin: np.float32, weakest: np.float32) -> np.int32:
    """Return it in FINE units, plus half a UNIT since gains are rounded to the nearest."""
    least = np.rint(np.float32(FINE / 2) - margin * np.float32(FINE))
    least = min(max(least, np.float32(ALWAYS)), np.float32(NEVER))
    return np.int32(least if margin >= weakest else np.float32(NEVER))


@inlined
def _share(out: np.float32, back: np.float32, sharing: np.float32) -> np.int32:
    """Return the tail's share. Two ends that are nearly as weak must rise together."""
    share = np.rint((back - out) * sharing + np.float32(SHARE_UNIT / 2))
    return np.int32(min(max(share, np.float32(0)), np.float32(SHARE_UNIT)))


@inlined
def _drawn(link: np.uint32, word: np.uint64, least: int) -> tuple[np.uint32, np.int8]:
    """Return where a link's run of the pool begins in this word, and the gain that it needs."""
    bits = np.uint32(link * np.uint32(word | np.uint64(1)) + np.uint32(word >> np.uint64(32)))
    run = np.uint32(RUN_STRIDE * (bits >> np.uint32(32 - RUN_BITS)))
    dither = np.int32(bits >> np.uint32(32 - RUN_BITS - FINE_BITS) & np.uint32(FINE - 1))
    gain = np.int8(np.int32(least + dither) >> FINE_BITS)
    return (run if least < NEVER else np.uint32(FAILING_RUN)), gain


@inner
def fill_up(site: Site, word: np.uint64, field: Array, up: Array) -> None:
    """Find the lanes in which each node is up."""
    no_field = len(up) * LANES
    for node in range(len(up)):
        up[node] = ALL
        if site.down > ALWAYS:
            run, gain = _drawn(link_key(node, len(up)), word, site.down)
            up[node] = at_least(site.pools, POOL + run, field, no_field, no_field, gain)


@inner
def fill_masks(site: Site, graph: Graph, word: np.uint64, direction: int, scratch: Scratch) -> None:
    """List the arcs that work in some lane in this direction, with their masks."""
    nodes = len(site.roles)
    heads = scratch.live.heads[direction]
    masks = scratch.live.masks[direction]
    count = np.uint64(0)
    for first in range(0, nodes, NODES_TOGETHER):
        end = min(first + NODES_TOGETHER, nodes)
        arcs = slice(graph.start[first], graph.start[end])
        keys = graph.keys[arcs]
        least = scratch.margins.least[direction][arcs]
        for arc in range(len(keys)):
            scratch.runs[arc], scratch.gains[arc] = _drawn(keys[arc], word, least[arc])
        _compare_gains(site, graph, first, end, scratch)
        place = np.uint64(0)
        for node in range(first, end):
            scratch.live.start[direction, node] = count
            for arc in range(np.uint32(graph.start[node]), np.uint32(graph.start[node + 1])):
                mask = scratch.masks[place]
                heads[count] = graph.heads[arc]
                masks[count] = mask
                count += np.uint64(mask != NONE)
                place += np.uint64(1)
    scratch.live.start[direction, nodes] = count


@inlined
def _compare_gains(site: Site, graph: Graph, first: int, end: int, scratch: Scratch) -> None:
    """Fill `scratch.masks` for these nodes' arcs."""
    field = scratch.field
    no_field = len(site.roles) * LANES
    place = np.uint64(0)
    for node in range(first, end):
        first_listed = np.uint32(graph.first_listed[node])
        for arc in range(np.uint32(graph.start[node]), first_listed):
            run = as_int(scratch.runs[place])
            rows = node * LANES, graph.heads[arc] * LANES
            gain = scratch.gains[place]
            scratch.masks[place] = at_least(site.pools, run, field, rows[0], rows[1], gain)
            place += np.uint64(1)
        for arc in range(first_listed, np.uint32(graph.start[node + 1])):
            run = as_int(scratch.runs[place])
            rows = node * LANES, graph.heads[arc] * LANES
            gain = scratch.gains[place]
            if site.pair_measured[np.uint32(graph.pairs[arc])]:
                run += POOL
                rows = no_field, no_field
            scratch.masks[place] = at_least(site.pools, run, field, rows[0], rows[1], gain)
            place += np.uint64(1)
