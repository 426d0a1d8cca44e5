"""Ladders: each node's arcs in rising order of the power that they need.

A solution is an array of powers. An arc is on when its cost is at most its tail's power, so a
solution means the same on the complete ladders and on any choice of candidates.
"""

from typing import NamedTuple

import numpy as np

from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, offsets, owners


class Ladders(NamedTuple):
    """Node i's arcs are `start[i]:start[i + 1]`. Arcs of equal cost make one rung."""

    start: Ints  # (nodes + 1,) int64
    head: Ints  # (arcs,) int32
    cost: Floats  # (arcs,)

    @classmethod
    def from_arcs(cls, nodes: int, tails: Ints, heads: Ints, costs: Floats) -> "Ladders":
        """Sort distinct arcs into ladders, leaving out the impossible ones."""
        order = np.flatnonzero(np.isfinite(costs))
        order = order[np.lexsort((costs[order], tails[order]))]
        start = offsets(np.bincount(tails[order], minlength=nodes))
        return cls(start, heads[order].astype(np.int32), costs[order])

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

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
        return Ladders(start, self.head[kept], self.cost[kept])

    def up_to(self, powers: Floats) -> "Ladders":
        """The arcs that these powers switch on."""
        return self.select(self.cost <= np.repeat(powers, np.diff(self.start)))
