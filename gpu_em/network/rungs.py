"""A sorted set of rungs, each a node and a power, such as the columns of an LP."""

from typing import NamedTuple

import numpy as np

from gpu_em.runtime.arrays import Flags, Floats, Ints, bisect_runs, first_of_runs


class RungSet(NamedTuple):
    """Distinct rungs, sorted by node and then by power."""

    nodes: Ints
    powers: Floats

    @classmethod
    def of(cls, nodes: Ints, powers: Floats) -> "RungSet":
        order = np.lexsort((powers, nodes))
        order = order[first_of_runs(nodes[order], powers[order])]
        return cls(nodes[order].astype(np.int64), powers[order])

    @classmethod
    def used_by(cls, *solutions: Floats) -> "RungSet":
        nodes = np.tile(np.arange(len(solutions[0])), len(solutions))
        return cls.of(nodes, np.concatenate(solutions))

    def union(self, other: "RungSet") -> "RungSet":
        return RungSet.of(np.append(self.nodes, other.nodes), np.append(self.powers, other.powers))

    def select(self, kept: Flags) -> "RungSet":
        return RungSet(self.nodes[kept], self.powers[kept])

    def places(self, nodes: Ints, powers: Floats) -> Ints:
        """How many of these rungs come before each of the given ones."""
        low, high = np.searchsorted(self.nodes, [nodes, nodes + 1])
        return bisect_runs(self.powers, low, high, powers)

    def holds(self, other: "RungSet") -> Flags:
        """Which of the other's rungs are among these."""
        places = self.places(*other)
        nodes, powers = np.append(self.nodes, -1), np.append(self.powers, np.nan)
        return (nodes[places] == other.nodes) & (powers[places] == other.powers)
