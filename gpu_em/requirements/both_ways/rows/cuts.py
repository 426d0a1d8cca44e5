"""Cuts that links must cross, where a node's rung may stand in for all the links that need it."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import inlined
from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.runtime.arrays import Floats, Ints, first_of_runs, offsets, owners, runs_of


class MixedCuts(NamedTuple):
    """Cut c has the *terms* `start[c]:start[c + 1]`, by rising node.

    A term says that its node stands on its power or higher. It counts once for all the crossing
    links that cost the node as much or more. Each other crossing link counts by itself. A node
    that is alone on its side begins every route, so its term counts once for each. The side that a
    cut leaves is the one without node 0, which is the root of the tree.
    """

    cuts: Cuts
    start: Ints
    nodes: Ints
    powers: Floats

    @classmethod
    def of(cls, cuts: Cuts, owner: Ints, nodes: Ints, powers: Floats) -> "MixedCuts":
        """Of a node's terms in one cut, the lowest is kept."""
        order = np.lexsort((powers, nodes, owner))
        order = order[first_of_runs(owner[order], nodes[order])]
        start = offsets(np.bincount(owner[order], minlength=cuts.size))
        rootless = cuts._replace(entering=cuts.first_nodes() == 0)
        return cls(rootless, start, nodes[order].astype(np.int64), powers[order])

    @classmethod
    def plain(cls, cuts: Cuts) -> "MixedCuts":
        return cls.of(cuts, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @classmethod
    def joined(cls, *parts: "MixedCuts") -> "MixedCuts":
        cuts, starts, nodes, powers = zip(*parts, strict=True)
        start = offsets(np.concatenate([np.diff(each) for each in starts]))
        return cls(Cuts.joined(*cuts), start, np.concatenate(nodes), np.concatenate(powers))

    def select(self, chosen: Ints) -> "MixedCuts":
        start, terms = runs_of(self.start, chosen)
        return MixedCuts(self.cuts.select(chosen), start, self.nodes[terms], self.powers[terms])

    def lone_nodes(self) -> Ints:
        """Each cut's one node, or -1 if its smaller side has more."""
        first = self.cuts.runs[self.cuts.start[:-1]]
        lone = (np.diff(self.cuts.start) == 1) & (first[:, 1] - first[:, 0] == 1)
        return np.where(lone, first[:, 0], -1)

    def with_terms(self, owner: Ints, nodes: Ints, powers: Floats) -> "MixedCuts":
        owner, nodes = np.append(owners(self.start), owner), np.append(self.nodes, nodes)
        return MixedCuts.of(self.cuts, owner, nodes, np.append(self.powers, powers))

    def fingerprints(self) -> Ints:
        pairs = np.column_stack([self.nodes, self.powers.view(np.int64) >> 31])
        terms = Cuts(self.start, pairs.astype(np.int32), self.cuts.entering)
        return self.cuts.fingerprints() + terms.fingerprints() * np.uint64(3)


@inlined
def term_power(mixed: MixedCuts, cut: int, node: int) -> float:
    """Infinity if the node has no term in the cut."""
    low, high = mixed.start[cut], mixed.start[cut + 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if mixed.nodes[middle] < node else (low, middle)
    return mixed.powers[low] if low < mixed.start[cut + 1] and mixed.nodes[low] == node else np.inf
