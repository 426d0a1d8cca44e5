"""A k-d tree for compiled searches. Each cell has a box, and the least threshold of its nodes.

The searches compare *ranges*, which rise with the need but take no `pow`. An arc's range is its
squared distance, times its head's factor and its tail's antenna. With no distance model the tree
has no cells, and a range is a need.
"""

import weakref
from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import inlined, inner
from gpu_em.network.costs.geometry import Geometry
from gpu_em.network.costs.listed import Pairs, place_of
from gpu_em.network.costs.needs import Needs
from gpu_em.runtime.arrays import Floats, Ints, owners, spans_of

LEAF = 12  # nodes in a leaf of the tree: the fastest of 6 to 32

# One solve makes several trees over the same points, and splitting them is most of that work.
_splits: weakref.WeakKeyDictionary[Geometry, tuple[Ints, list[Ints]]] = weakref.WeakKeyDictionary()


class Tree(NamedTuple):
    """Balanced, and in heap order: cell c holds the nodes `edge[c, 0]:edge[c, 1]`."""

    points: Floats  # (nodes, dimensions)
    factors: Floats  # (nodes,)
    antennas: Floats  # (nodes,)
    caps: Floats  # (nodes,) as ranges
    edge: Ints  # (cells, 2)
    low: Floats  # (cells, dimensions)
    high: Floats
    least_factor: Floats  # (cells,)
    start: Ints  # the model does not hold between node u and `listed[start[u]:start[u + 1]]`
    listed: Ints
    unit: float  # need = unit · range^exponent
    exponent: float

    def ranges(self, needs: Floats) -> Floats:
        """A negative output, which is a silent node's, stays negative."""
        if self.unit == self.exponent == 1:
            return needs
        with np.errstate(over="ignore"):
            return np.sign(needs) * (np.abs(needs) / self.unit) ** (1 / self.exponent)


def build_tree(needs: Needs, caps: Floats) -> tuple[Ints, Tree, Pairs]:
    """Node k of the tree, and of the listed pairs with their ranges, is node `order[k]`."""
    geometry, unit = needs.geometry, float(needs.geometry.thresholds.max(initial=0)) or 1.0
    order, levels = _split_of(geometry) if needs.modelled else (np.arange(needs.nodes), [])
    modelled, exponent = order[: len(geometry.points)], geometry.alpha / 2
    senders = np.ones(len(modelled)) if geometry.senders is None else geometry.senders[order]
    with np.errstate(over="ignore"):
        factors = (geometry.thresholds[modelled] / unit) ** (1 / exponent)
        antennas = senders ** (1 / exponent)
    points, pairs = geometry.points[modelled], needs.pairs.renumbered(order)

    def per_cell(reduce: np.ufunc, values: Floats) -> Floats:
        return np.concatenate([values[:0], *(reduce.reduceat(values, at[:-1]) for at in levels)])

    edge = np.concatenate([np.empty((0, 2), np.int64), *map(spans_of, levels)])
    boxes = per_cell(np.minimum, points), per_cell(np.maximum, points)
    cells = edge, *boxes, per_cell(np.minimum, factors)
    tree = Tree(points, factors, antennas, caps, *cells, pairs.start, pairs.others, unit, exponent)
    ranged = pairs._replace(out=tree.ranges(pairs.out), back=tree.ranges(pairs.back))
    return order, tree._replace(caps=tree.ranges(caps[order])), ranged


def _split_of(geometry: Geometry) -> tuple[Ints, list[Ints]]:
    if geometry not in _splits:
        _splits[geometry] = _split(geometry.points)
    return _splits[geometry]


def _split(points: Floats) -> tuple[Ints, list[Ints]]:
    """At the median of each cell's widest axis. Returns the order, and each level's edges."""
    nodes = len(points)
    depth = max(0, int(np.ceil(np.log2(nodes / LEAF))))
    ranks = np.argsort(np.argsort(points, axis=0, kind="stable"), axis=0)
    order: Ints = np.arange(nodes)
    levels: list[Ints] = [np.arange(2**level + 1) * nodes // 2**level for level in range(depth + 1)]
    for edges in levels[:-1]:
        placed, cell = points[order], owners(edges)
        width = np.maximum.reduceat(placed, edges[:-1]) - np.minimum.reduceat(placed, edges[:-1])
        order = order[np.argsort(cell * nodes + ranks[order, width.argmax(axis=1)[cell]])]
    return order, levels


@inlined
def is_modelled(tree: Tree, one: int, other: int) -> bool:
    return place_of(tree.start, tree.listed, one, other) < 0


@inner
def box_distance(tree: Tree, node: int, cell: int) -> float:
    """The squared distance from a node to a cell's box."""
    squared = 0.0
    for axis in range(tree.points.shape[1]):
        at = tree.points[node, axis]
        outside = max(tree.low[cell, axis] - at, at - tree.high[cell, axis], 0.0)
        squared += outside * outside
    return squared


@inlined
def squared_distance(tree: Tree, one: int, other: int) -> float:
    squared = 0.0
    for axis in range(tree.points.shape[1]):
        apart = tree.points[one, axis] - tree.points[other, axis]
        squared += apart * apart
    return squared
