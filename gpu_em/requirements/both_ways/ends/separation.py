"""The cuts that fewer than two units cross, by flow.

Each node has a chain of vertices: its floor, and then its rungs. Flow runs against the arcs, from a
node that hears, down the chain of the one that is heard, as far as the shares allow. In a tree,
each node's unit to its parent is taken off those capacities, and may be sent the other way.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.max_flow import INFINITE, NEGLIGIBLE, NOT_A_SINK, Graph, min_cuts
from gpu_em.runtime.arrays import Ints, first_of_runs, owners
from gpu_em.runtime.workers import Workers

EFFORT = 6000  # vertices for each sender


class Edges(NamedTuple):
    tails: Ints
    heads: Ints
    capacity: Ints


def hearing(chains: Chains, primal: Any, parents: tuple[Ints, Ints] | None = None) -> Edges:
    """`parents` are some arcs of the chains' ladders, and their shares as parents."""
    ladders, nodes, rungs = chains.ladders, len(chains.floor), len(chains.powers)
    owner, tails, own = owners(chains.start), ladders.tails(), 2 * nodes + np.arange(rungs)
    vertex = np.where(chains.variable < 0, nodes + tails, 2 * nodes + chains.variable)
    standing = np.append(np.full(2 * nodes, ONE), primal)
    arcs: Ints = np.flatnonzero((standing[vertex] > NEGLIGIBLE) & ~ladders.leaf[ladders.head])
    below = np.append(np.arange(nodes), np.where(first_of_runs(owner), nodes + owner, own - 1))
    steps, capacity = nodes + np.arange(nodes + rungs), standing[nodes:]
    parts: list[Any] = [(ladders.head[arcs], vertex[arcs], np.full(len(arcs), INFINITE))]
    if parents:
        arcs, sent = parents
        before = np.append(
            0, np.cumsum(np.bincount(vertex[arcs], sent, len(standing))[2 * nodes :])
        )
        above = before[chains.start[owner + 1]] - before[:-1]
        above = np.append(np.bincount(tails[arcs], sent, nodes), above)
        parts += [(below, steps, above), (vertex[arcs], ladders.head[arcs], sent)]
        capacity = capacity - above
    edges = Edges(*map(np.concatenate, zip(*parts, (steps, below, capacity), strict=True)))
    return Edges(*(column[edges.capacity > NEGLIGIBLE] for column in edges))


def short_of_two(
    chains: Chains, edges: Edges, ranks: Ints, violation: float, entering: bool, workers: Workers
) -> Cuts:
    """From each relay that has a rank above 0. One node alone can't send two units out, so for a
    leaving cut it sends together with the nearest relay that it reaches."""
    ladders, size = chains.ladders, 2 * len(ranks) + len(chains.powers)
    senders: Ints = np.flatnonzero((ranks > 0) & ~ladders.leaf)
    every = np.full(size + len(senders), NOT_A_SINK, dtype=np.int32)
    every[: ladders.relays] = ranks[: ladders.relays]
    if not entering:
        arcs = np.append(np.flatnonzero(~ladders.leaf[ladders.head]), 0)
        mates = ladders.head[arcs[np.searchsorted(arcs[:-1], ladders.start[senders])]]
        pairs, members = size + np.arange(len(senders)), np.append(senders, mates)
        more = np.tile(pairs, 2), members, np.full(len(members), INFINITE)
        edges = Edges(*map(np.append, (edges.heads, edges.tails, edges.capacity), more))
        senders, every[size:] = pairs, np.minimum(ranks[senders], ranks[mates])
        senders = senders[every[senders] > 0]
    ends = edges.tails.astype(np.int32), edges.heads.astype(np.int32)
    graph, amount = Graph.of(len(every), *ends, edges.capacity.astype("i4")), ONE * (2 - violation)
    senders, reached = min_cuts(graph, every, senders, int(amount), EFFORT, workers)
    cuts, inside = np.cumsum(first_of_runs(senders)) - 1, reached < ladders.relays
    return Cuts.from_members(ladders.leaf, cuts[inside], reached[inside], entering)
