"""Initial cuts for the LP: the subtrees of the spanning tree that few short arcs leave.

Along a road the LP needs a cut at every node, and separation would find only a few in each round.
"""

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.lp.cuts.numbering import Preorder
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Ints

NEAR_ARCS = 6  # shortest arcs of each node are counted across a subtree's boundary
THIN = 12  # such arcs, at most, cross the boundary of a subtree that is worth a row


def narrow_subtrees(tree: Preorder, ladders: Ladders) -> tuple[Ints, Ints]:
    """The first node of each, and the one after its last."""
    nodes = len(tree.sizes)
    crossing = np.zeros(nodes, dtype=np.int64)
    _count_crossing(tree.sizes, ladders, crossing, np.empty(nodes, dtype=np.int64))
    before = np.append(0, np.cumsum(crossing))
    ends = np.arange(nodes) + tree.sizes
    thin = np.flatnonzero((before[ends] - before[:-1] <= THIN) & (tree.sizes > 1))
    thin = thin[thin > 0]
    return thin, ends[thin]


@compiled
def _count_crossing(sizes: Ints, ladders: Ladders, crossing: Ints, path: Ints) -> None:
    """Leaves numbers whose sum over a subtree counts the arcs to earlier nodes that cross it."""
    depth = 0
    for node in range(len(sizes)):
        while depth and path[depth - 1] + sizes[path[depth - 1]] <= node:
            depth -= 1
        path[depth] = node
        depth += 1
        first = ladders.start[node]
        for head in ladders.head[first : min(first + NEAR_ARCS, ladders.start[node + 1])]:
            if head < node:
                low, high = 0, depth  # bisect for the lowest ancestor of both
                while high - low > 1:
                    middle = (low + high) >> 1
                    low, high = (middle, high) if path[middle] <= head else (low, middle)
                crossing[node] += 1
                crossing[head] += 1
                crossing[path[low]] -= 2
