"""The components of the two-way links, and their cut nodes (articulation points).

Two breadth-first forests, the second on the links that the first left unused, have the same cut
nodes as the whole graph: see Cheriyan, Kao and Thurimella, "Scan-first search and sparse
certificates", 1993. So the cut nodes are found among 2n links, however many work.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.checking.link_graph import LinkGraph
from gpu_em.checking.traversal import BOTH, Forest
from gpu_em.runtime.arrays import Flags, Ints, offsets


class Topology(NamedTuple):
    groups: Ints  # each node's component, numbered from 0
    critical: Flags | None  # the nodes whose loss would split the rest; None if it is split now


def two_way_groups(links: LinkGraph) -> tuple[Ints, Forest]:
    """Each node's component, and a forest that spans them. A leaf goes with one of its relays."""
    forest = links.search(BOTH, np.flatnonzero(~links.leaf))
    roots = np.where(forest.root < 0, np.arange(len(links.leaf)), forest.root)
    return np.unique(roots, return_inverse=True)[1], forest


def topology(links: LinkGraph) -> Topology:
    """A relay is also critical if it is some leaf's only one."""
    leaf, nodes, relays = links.leaf, len(links.leaf), np.flatnonzero(~links.leaf)
    groups, first = two_way_groups(links)
    if groups.any():
        return Topology(groups, None)
    second = links.search(BOTH, relays, barred=first.parent)
    children, parents = np.tile(relays, 2), np.append(first.parent[relays], second.parent[relays])
    children, parents = children[parents >= 0], parents[parents >= 0]
    ends, others = np.append(children, parents), np.append(parents, children)
    start, splits = offsets(np.bincount(ends, minlength=nodes)), np.zeros(nodes, np.int64)
    scratch = np.full((4, nodes), -1)
    _count_splits(start, others[np.argsort(ends)], relays[0], splits, scratch)
    splits[first.parent[leaf & (second.parent < 0)]] += 1
    return Topology(groups, splits > 0)


@compiled
def _count_splits(start: Ints, others: Ints, root: int, splits: Ints, scratch: Ints) -> None:
    """Hopcroft and Tarjan's depth-first search: how many parts each node's loss would cut off."""
    path, next_link, depth, lowpoint = scratch[0], scratch[1], scratch[2], scratch[3]
    path[0], next_link[root], depth[root], length = root, start[root], 0, 1
    while length:
        node = path[length - 1]
        if next_link[node] < start[node + 1]:
            other = others[next_link[node]]
            next_link[node] += 1
            if depth[other] < 0:
                depth[other] = lowpoint[other] = length
                path[length], next_link[other], length = other, start[other], length + 1
            lowpoint[node] = min(lowpoint[node], depth[other])
            continue
        length -= 1
        if length:
            parent = path[length - 1]
            splits[parent] += lowpoint[node] >= depth[parent]
            lowpoint[parent] = min(lowpoint[parent], lowpoint[node])
    splits[root] = max(
        splits[root] - 1, 0
    )  # what is left of the first part is cut off from nothing


def load_code() -> None:
    """Compile the searches now, so that an answer never waits for that, or for another thread's."""
    links = LinkGraph(np.zeros(2, dtype=bool), (np.arange(2), np.arange(2)[::-1]))
    topology(links)
    links.has_more_arcs_than(0)
