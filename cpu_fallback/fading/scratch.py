"""The arrays in which one thread works out one point's scenarios, a word at a time."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.fading.tables import LANES, Array, Graph, Site
from cpu_fallback.simd import aligned_bytes

MOST_SEARCHED = 16_384  # nodes in one search for pivotal links, which bounds a GPU's memory


class Margins(NamedTuple):
    """What follows from a point's powers, for all its words."""

    levels: Array  # float32 (nodes,) each node's power plus its `end_gains`
    least: Array  # int16 (directions, arcs) the gain from which each arc works, in FINE units
    shares: Array  # uint8 (arcs,) of a link's credit that goes to the arc's tail, out of 255
    outs: Array  # float32, the margins of a few nodes' arcs
    backs: Array  # float32, and of their reverses


class Live(NamedTuple):
    """The arcs that work in some lane of the word, by direction."""

    start: Array  # uint32 (directions, nodes + 1)
    heads: Array  # uint32 (directions, arcs)
    masks: Array  # uint64 (directions, arcs) the lanes in which each works


class Search(NamedTuple):
    up: Array  # uint64 (nodes,) the lanes in which each node is not down
    missing: Array  # uint64 (nodes,) the lanes in which it is up and has not been reached
    arrived: Array  # uint64 (nodes,) the lanes in which a link has brought the search to it
    senders: Array  # uint32 (nodes + 1,) the nodes of one level
    sent: Array  # uint64 (nodes + 1,) the lanes in which each of them is in that level
    order: Array  # uint32 (nodes,) outwards from the gateways
    depths: Array  # uint8 (nodes · LANES,) of the relays


class Groups(NamedTuple):
    """A *loss* is one node that is cut off in one lane. They are numbered by node, then by lane."""

    first_loss: Array  # int64 (nodes,)
    parents: Array  # int32 (losses,) of a union-find forest
    sizes: Array  # int32 (losses,) of each root's group
    prices: Array  # int64 (losses,) of each root's group, in PRICE_UNITs
    seen: Array  # bool (nodes,) by the present search for pivotal links
    queue: Array  # uint32 (MOST_SEARCHED,)
    pivotal: Array  # uint32, some arcs of one node


class Scratch(NamedTuple):
    margins: Margins
    live: Live
    search: Search
    groups: Groups
    field: Array  # int8 ((nodes + 1) · LANES,) whose last row stays 0
    runs: Array  # uint32, where the runs of a few nodes' arcs begin in a pool
    gains: Array  # int8, and the gains that they need in this word
    masks: Array  # uint64, and the lanes in which they get those
    phases: Array  # float32 (LANES,)
    sums: Array  # float32 (LANES,)
    lost: Array  # uint64 (nodes,) the lanes in which each node is cut off, in either direction


def scratch_for(site: Site, graph: Graph) -> Scratch:
    """Allocate for the worst case. Pages that are never touched take no memory."""
    nodes = len(site.roles)
    arcs = len(graph.heads) + 1
    return Scratch(
        Margins(
            levels=np.empty(nodes, np.float32),
            least=np.empty((site.directions, arcs), np.int16),
            shares=np.empty(arcs, np.uint8),
            outs=np.empty(arcs, np.float32),
            backs=np.empty(arcs, np.float32),
        ),
        Live(
            start=np.empty((site.directions, nodes + 1), np.uint32),
            heads=np.empty((site.directions, arcs), np.uint32),
            masks=np.empty((site.directions, arcs), np.uint64),
        ),
        Search(
            up=np.empty(nodes, np.uint64),
            missing=np.empty(nodes, np.uint64),
            arrived=np.empty(nodes, np.uint64),
            senders=np.empty(nodes + 1, np.uint32),
            sent=np.empty(nodes + 1, np.uint64),
            order=np.empty(nodes, np.uint32),
            depths=np.empty(nodes * LANES, np.uint8),
        ),
        Groups(
            first_loss=np.empty(nodes, np.int64),
            parents=np.empty(nodes * LANES, np.int32),
            sizes=np.empty(nodes * LANES, np.int32),
            prices=np.empty(nodes * LANES, np.int64),
            seen=np.zeros(nodes, np.bool_),
            queue=np.empty(MOST_SEARCHED, np.uint32),
            pivotal=np.empty(nodes + 1, np.uint32),
        ),
        field=aligned_bytes((nodes + 1) * LANES),
        runs=np.empty(arcs, np.uint32),
        gains=np.empty(arcs, np.int8),
        masks=np.empty(arcs, np.uint64),
        phases=np.empty(LANES, np.float32),
        sums=np.empty(LANES, np.float32),
        lost=np.empty(nodes, np.uint64),
    )
