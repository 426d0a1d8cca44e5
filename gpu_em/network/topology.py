"""What the two-way links of some powers connect. The checks use it, and no search does."""

from typing import NamedTuple

import numpy as np

from gpu_em.network.components import components
from gpu_em.network.costs import Arcs
from gpu_em.network.model import ROUNDING, Model
from gpu_em.runtime.arrays import Flags, Floats, Ints, distinct, first_of_runs, offsets

DENSE = 4  # links for each node: more are thinned out as they arrive


class Topology(NamedTuple):
    groups: Ints  # each node's component, numbered from 0
    critical: Flags | None  # the nodes whose loss would split the rest; None if it is split now


def topology(model: Model, powers: Floats) -> Topology:
    """Memory stays small however many links work, and the nearest ones may settle it."""
    nodes = len(model)
    keys: Ints = np.empty(0, dtype=np.int64)
    for chunk, (tails, heads) in enumerate(model.arcs(powers, nearest_first=True)):
        back = model.cost(heads, tails) <= powers[heads] * (1 + ROUNDING)
        low, high = np.minimum(tails, heads)[back], np.maximum(tails, heads)[back]
        keys = distinct(np.append(keys, low * nodes + high))
        if len(keys) > DENSE * nodes:
            keys = _thinned(model.leaves, keys)
            early = topology_of(model.leaves, np.divmod(keys, nodes)) if not chunk else None
            if early and early.critical is not None and not early.critical.any():
                return early
    return topology_of(model.leaves, np.divmod(keys, nodes))


def topology_of(leaf: Flags, links: Arcs) -> Topology:
    """A leaf belongs to the group of one of its relays, and hangs on it if that is its only one."""
    nodes, relays, place = len(leaf), np.flatnonzero(~leaf), np.cumsum(~leaf) - 1
    inner, leaves, served = _by_role(leaf, links)
    first = first_of_runs(leaves)
    ends = np.append(inner[0], leaves[first]), np.append(inner[1], served[first])
    groups = components(nodes, *ends, strong=False)
    if groups.any():
        return Topology(groups, None)
    critical = np.zeros(nodes, dtype=bool)
    critical[relays] = _cut_nodes(len(relays), place[inner[0]], place[inner[1]])
    critical[served[np.bincount(leaves, minlength=nodes)[leaves] == 1]] = True
    return Topology(groups, critical)


def _by_role(leaf: Flags, links: Arcs) -> tuple[Arcs, Ints, Ints]:
    """The links between relays; and the others once each, as leaves and relays, by leaf."""
    tails, heads = links
    outer = leaf[tails] != leaf[heads]
    own, other = np.where(leaf[tails], [tails, heads], [heads, tails])[:, outer].astype(np.int64)
    inner = ~(leaf[tails] | leaf[heads])
    leaves, served = np.divmod(distinct(own * len(leaf) + other), len(leaf))
    return (tails[inner], heads[inner]), leaves, served


def _thinned(leaf: Flags, keys: Ints) -> Ints:
    """Two breadth-first forests have the same groups and cut nodes as all the links.

    See Cheriyan, Kao and Thurimella, "Scan-first search and sparse certificates", 1993. A leaf
    keeps two links.
    """
    nodes = len(leaf)
    inner, leaves, served = _by_role(leaf, np.divmod(keys, nodes))
    kept = np.arange(len(leaves)) - np.searchsorted(leaves, leaves) < 2
    own = np.minimum(leaves, served)[kept] * nodes + np.maximum(leaves, served)[kept]
    first = _forest(nodes, keys := inner[0] * nodes + inner[1])
    return np.hstack([own, first, _forest(nodes, np.setdiff1d(keys, first, assume_unique=True))])


def _forest(nodes: int, keys: Ints) -> Ints:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    low, high = np.divmod(keys, nodes)
    roots = np.unique(components(nodes, low, high, strong=False), return_index=True)[1]
    ends = np.append(low, roots), np.append(high, np.full(len(roots), nodes))
    graph = csr_array((np.ones(len(ends[0])), np.array(ends, np.int32)), shape=(nodes + 1,) * 2)
    parents = breadth_first_order(graph, nodes, directed=False)[1][:nodes].astype(np.int64)
    children = np.flatnonzero(parents < nodes)
    parents = parents[children]
    return np.minimum(children, parents) * nodes + np.maximum(children, parents)


def _cut_nodes(nodes: int, tails: Ints, heads: Ints) -> Flags:
    """Hopcroft and Tarjan's search, on a connected graph."""
    ends = np.append(tails, heads)
    others = np.append(heads, tails)[np.argsort(ends, kind="stable")].tolist()
    start = offsets(np.bincount(ends, minlength=nodes)).tolist()
    cursor, depth, low, splits = start[:-1], [0] + [-1] * (nodes - 1), [0] * nodes, [0] * nodes
    path, splits[0] = [0], -1  # the root splits the rest only with a second child
    while path:
        node = path[-1]
        if cursor[node] < start[node + 1]:
            other = others[cursor[node]]
            cursor[node] += 1
            if depth[other] < 0:
                depth[other] = low[other] = len(path)
                path.append(other)
            low[node] = min(low[node], depth[other])
        elif path.pop():
            splits[path[-1]] += low[node] >= depth[path[-1]]
            low[path[-1]] = min(low[path[-1]], low[node])
    return np.array(splits) > 0
