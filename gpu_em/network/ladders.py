"""Ladders: each node's arcs in rising order of the power that they need.

A solution is an array of powers. An arc is on when its cost is at most its tail's power, so a
solution means the same on the complete ladders and on any choice of candidates.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.runtime.arrays import (
    Flags,
    Floats,
    Ints,
    bisect_runs,
    distinct,
    first_of_runs,
    inverse,
    offsets,
    owners,
    runs_of,
)


class Ladders(NamedTuple):
    """Node i's arcs are `start[i]:start[i + 1]`. Arcs of equal cost make one rung."""

    start: Ints  # (nodes + 1,) int64
    head: Ints  # (arcs,) int32
    cost: Floats  # (arcs,)
    leaf: Flags  # (nodes,) those that never forward

    @classmethod
    def from_arcs(
        cls, nodes: int, tails: Ints, heads: Ints, costs: Floats, leaf: Flags | None = None
    ) -> "Ladders":
        """Sort distinct arcs into ladders, leaving out the impossible ones."""
        order = np.flatnonzero(np.isfinite(costs))
        start = offsets(np.bincount(tails[order], minlength=nodes))
        order = order[np.argsort(tails[order], kind="stable")]
        lengths = np.diff(start)
        for length in distinct(lengths):  # a table of equal rows sorts far faster than by two keys
            places = start[:-1][lengths == length, None] + np.arange(length)
            rising = np.argsort(costs[order[places]], axis=1, kind="stable")
            order[places] = order[np.take_along_axis(places, rising, axis=1)]
        return cls(
            start,
            heads[order].astype(np.int32),
            costs[order],
            np.zeros(nodes, bool) if leaf is None else leaf,
        )

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    @property
    def relays(self) -> int:
        return self.nodes - int(np.count_nonzero(self.leaf))

    def tails(self) -> Ints:
        return owners(self.start)

    def floor(self) -> Floats:
        """Each node's lowest rung, which it needs in any solution."""
        return self.cost[self.start[:-1]]

    def rung_starts(self) -> Flags:
        """Marks the first arc of each rung."""
        first = first_of_runs(self.cost)
        first[self.start[:-1]] = True
        return first

    def select(self, kept: Flags) -> "Ladders":
        """The ladders of the marked arcs alone."""
        start = np.searchsorted(np.flatnonzero(kept), self.start).astype(np.int64)
        return Ladders(start, self.head[kept], self.cost[kept], self.leaf)

    def up_to(self, powers: Floats) -> "Ladders":
        """The arcs that these powers switch on."""
        return self.select(self.cost <= np.repeat(powers, np.diff(self.start)))

    def last_arcs(self, nodes: Ints, powers: Floats) -> Ints:
        """The last arc that each of these nodes switches on at its power, or else its first."""
        above = np.nextafter(powers, np.inf)
        return bisect_runs(self.cost, self.start[nodes] + 1, self.start[nodes + 1], above) - 1

    def top(self) -> Floats:
        return self.cost[self.start[1:] - 1]

    def cost_of_arc(self, rank: int) -> Floats:
        """Counted from 0. A shorter ladder gives its last."""
        return self.cost[np.minimum(self.start[:-1] + rank, self.start[1:] - 1)]

    def least(self, prices: Floats) -> Floats:
        return np.minimum.reduceat(prices, self.start[:-1])

    def cheapest(self, prices: Floats) -> Ints:
        """Each node's first arc of the least price."""
        arcs = np.flatnonzero(prices == np.repeat(self.least(prices), np.diff(self.start)))
        return arcs[np.searchsorted(arcs, self.start[:-1])]

    def renumbered(self, order: Ints) -> "Ladders":
        """Node `order[k]` becomes node k."""
        start, arcs = runs_of(self.start, order)
        return Ladders(
            start,
            inverse(order).astype(np.int32)[self.head[arcs]],
            self.cost[arcs],
            self.leaf[order],
        )

    def without_parallel_arcs(self) -> "Ladders":
        """Of the arcs from one node to another, only the cheapest."""
        kept = np.zeros(len(self.head), dtype=bool)
        kept[np.unique(self.tails() * self.nodes + self.head, return_index=True)[1]] = True
        return self.select(kept)

    def with_silent_leaves(self) -> "Ladders":
        """For one-way links: a leaf stays on its lowest rung, and its one arc leads to itself."""
        if not self.leaf.any():
            return self
        kept = ~self.leaf[self.tails()]
        kept[self.start[:-1]] = True
        silent = self.select(kept)
        silent.head[silent.start[:-1][self.leaf]] = np.flatnonzero(self.leaf)
        return silent

    def with_arcs(self, tails: Ints, heads: Ints, costs: Floats) -> "Ladders":
        """These ladders and some more arcs. Only the ladders that change are sorted again."""
        nodes, changed = self.nodes, distinct(tails)
        start, old = runs_of(self.start, changed)
        tails = np.append(changed[owners(start)], tails)
        heads, costs = np.append(self.head[old], heads), np.append(self.cost[old], costs)
        kept = np.unique(tails * nodes + heads, return_index=True)[1]
        new = Ladders.from_arcs(nodes, tails[kept], heads[kept], costs[kept])
        source = np.arange(nodes)
        source[changed] += nodes
        start, arcs = runs_of(np.append(self.start, new.start[1:] + self.start[-1]), source)
        return Ladders(
            start,
            np.append(self.head, new.head)[arcs],
            np.append(self.cost, new.cost)[arcs],
            self.leaf,
        )
