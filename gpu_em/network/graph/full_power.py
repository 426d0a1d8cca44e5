"""Breadth-first search over the two-way radio links that work at full power.

With positions, those links can number n², so they are never listed. A search needs only the
neighbours that it has not visited. It finds them in the k-d tree, where each cell knows the highest
cap of its unvisited nodes, and skips the cells that are empty or out of range. So it takes about
m log n steps to visit m nodes, however dense they are, and as many to undo. Wires don't count.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import as_int, compiled, inner
from gpu_em.network.graph.kd_tree import Tree, box_distance, is_modelled, squared_distance
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Flags, Floats, Ints, inverse, offsets, owners, roots_of

UNVISITED, EXCLUDED = -1, -2


class FullPower(NamedTuple):
    """The graph, and the state of a search on it. Nodes have the model's numbers."""

    tree: Tree
    order: Ints  # the node at each place of the tree
    place: Ints
    start: Ints  # the node at place k has listed links to `others[start[k]:start[k + 1]]`
    others: Ints
    leaf: Flags
    barred: Ints  # the link between each node u and `barred[u]` does not count
    depths: Ints  # or UNVISITED, or EXCLUDED
    parents: Ints
    queue: Ints  # the visited nodes, in the order of their visits
    loudest: Floats  # (cells,) the highest cap of the unvisited nodes, or -1
    stack: Ints

    @classmethod
    def of(cls, model: Model, finder: NeighbourFinder) -> "FullPower":
        nodes, unset = len(model), np.full(len(model), -1)
        (start, others, out, back), caps = finder.pairs, finder.tree.caps
        usable = (np.maximum(out, back) < np.inf) & (out <= caps[owners(start)])
        usable &= back <= caps[others]
        graph = cls(
            finder.tree,
            finder.order,
            inverse(finder.order),
            offsets(usable)[start],
            finder.order[others[usable]],
            model.leaves,
            barred=unset,
            depths=unset,
            parents=unset,
            queue=unset,
            loudest=np.empty(len(finder.tree.edge)),
            stack=np.empty(128, np.int64),
        )
        return graph.among(np.ones(nodes, dtype=bool))

    def among(self, nodes: Flags, barred: Ints | None = None) -> "FullPower":
        """A fresh search, which finds only these nodes."""
        graph = self._replace(
            barred=np.full(len(nodes), -1) if barred is None else barred,
            depths=np.where(nodes, UNVISITED, EXCLUDED),
            parents=np.full(len(nodes), -1),
            queue=self.queue.copy(),
            loudest=self.loudest.copy(),
            stack=self.stack.copy(),
        )
        _sum_up(graph)
        return graph


class Forest(NamedTuple):
    """By node. One that is not reached has the number of nodes for its depth, and no parent."""

    depths: Ints
    parents: Ints  # -1 for a root

    def roots(self) -> Ints:
        return roots_of(self.parents)


def forest_from(
    graph: FullPower, roots: Ints, among: Flags | None = None, barred: Ints | None = None
) -> Forest:
    """From all the roots at once."""
    nodes = len(graph.leaf)
    search = graph.among(np.ones(nodes, dtype=bool) if among is None else among, barred)
    _search_from(search, roots.astype(np.int64), True)
    return Forest(np.where(search.depths < 0, nodes, search.depths), search.parents)


def spanning_forest(graph: FullPower, among: Flags, barred: Ints | None = None) -> Forest:
    """A tree for each component of these nodes' relays."""
    search = graph.among(among, barred)
    _search_from(search, np.flatnonzero(among & ~graph.leaf), False)
    return Forest(np.where(search.depths < 0, len(among), search.depths), search.parents)


@inner
def visit_ball(graph: FullPower, centre: int, hops: int) -> int:
    """Put the nodes within so many hops at the front of the queue. Returns how many."""
    return _spread(graph, as_int(0), _begin_at(graph, centre, as_int(0)), hops)


@inner
def undo(graph: FullPower, count: int) -> None:
    """The first `count` of the queue are unvisited again."""
    for turn in range(count):
        graph.depths[graph.queue[turn]] = UNVISITED
    for turn in range(count if len(graph.loudest) else 0):
        place = graph.place[graph.queue[turn]]
        cell, cap = _cell_of(graph, place), graph.tree.caps[place] / graph.tree.antennas[place]
        while cell >= 0 and graph.loudest[cell] < cap:
            graph.loudest[cell], cell = cap, (cell - 1) // 2


@compiled
def _search_from(graph: FullPower, roots: Ints, together: bool) -> None:
    front = back = as_int(0)
    for turn in range(len(roots)):
        if graph.depths[roots[turn]] == UNVISITED:
            back = _begin_at(graph, roots[turn], back)
        if not together or turn == len(roots) - 1:
            front = back = _spread(graph, front, back, len(graph.leaf))


@inner
def _begin_at(graph: FullPower, root: int, back: int) -> int:
    graph.depths[root], graph.parents[root], graph.queue[back] = 0, -1, root
    if len(graph.loudest):
        _refresh(graph, _cell_of(graph, graph.place[root]))
    return back + 1


@inner
def _spread(graph: FullPower, front: int, back: int, hops: int) -> int:
    """A leaf does not forward, so the search goes on from one only if it is a root."""
    while front < back and graph.depths[graph.queue[front]] < hops:
        node, front = graph.queue[front], front + 1
        if graph.leaf[node] and graph.depths[node]:
            continue
        for link in range(graph.start[graph.place[node]], graph.start[graph.place[node] + 1]):
            if graph.depths[graph.others[link]] == UNVISITED:
                back = _take(graph, node, graph.others[link], back)
        if len(graph.loudest):
            back = _take_in_range(graph, node, back)
    return back


@inner
def _take_in_range(graph: FullPower, node: int, back: int) -> int:
    tree, stack, tail = graph.tree, graph.stack, graph.place[node]
    stack[0], depth, first_leaf = 0, 1, len(tree.edge) // 2
    while depth:
        depth -= 1
        cell = stack[depth]
        if graph.loudest[cell] < 0:
            continue
        least = box_distance(tree, tail, cell)
        if tree.least_factor[cell] * least * tree.antennas[tail] > tree.caps[tail]:
            continue
        if tree.factors[tail] * least > graph.loudest[cell] * (1 + 1e-9):  # which is rounded
            continue
        if cell < first_leaf:
            stack[depth], stack[depth + 1], depth = 2 * cell + 1, 2 * cell + 2, depth + 2
            continue
        before = back
        for head in range(tree.edge[cell, 0], tree.edge[cell, 1]):
            if graph.depths[graph.order[head]] == UNVISITED and is_modelled(tree, tail, head):
                squared = squared_distance(tree, tail, head)
                sends = tree.factors[head] * squared * tree.antennas[tail] <= tree.caps[tail]
                if sends and tree.factors[tail] * squared * tree.antennas[head] <= tree.caps[head]:
                    back = _take(graph, node, graph.order[head], back)
        if back > before:
            _refresh(graph, cell)
    return back


@inner
def _take(graph: FullPower, node: int, other: int, back: int) -> int:
    barred = graph.barred[node] == other or graph.barred[other] == node
    if barred or (graph.leaf[node] and graph.leaf[other]):
        return back
    graph.depths[other], graph.parents[other] = graph.depths[node] + 1, node
    graph.queue[back] = other
    return back + 1


@inner
def _cell_of(graph: FullPower, place: int) -> int:
    """The childless cell that holds this place. They share the places out evenly."""
    childless = (len(graph.loudest) + 1) // 2
    return childless - 1 + ((place + 1) * childless - 1) // len(graph.leaf)


@inner
def _loudest_in(graph: FullPower, cell: int) -> float:
    if cell < len(graph.loudest) // 2:
        return max(graph.loudest[2 * cell + 1], graph.loudest[2 * cell + 2])
    loudest = -1.0
    for place in range(graph.tree.edge[cell, 0], graph.tree.edge[cell, 1]):
        if graph.depths[graph.order[place]] == UNVISITED:
            loudest = max(loudest, graph.tree.caps[place] / graph.tree.antennas[place])
    return loudest


@inner
def _refresh(graph: FullPower, cell: int) -> None:
    while cell >= 0:
        loudest = _loudest_in(graph, cell)
        if loudest == graph.loudest[cell]:
            return
        graph.loudest[cell], cell = loudest, (cell - 1) // 2


@compiled
def _sum_up(graph: FullPower) -> None:
    for cell in range(len(graph.loudest) - 1, -1, -1):
        graph.loudest[cell] = _loudest_in(graph, cell)
