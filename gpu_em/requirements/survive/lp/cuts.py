"""The cuts of the LP for surviving,
in which a node's rung may stand in for all the links that need it.

The two links that must cross a cut share no node. So however many of a node's links cross, they
count for one at most, and that only if the node is loud enough. A *term* puts the node's rung into
the row in their place.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import compiled, inlined
from gpu_em.lp.cuts.crossing import list_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.requirements.both_ways.links import Links
from gpu_em.runtime.arrays import (
    Flags,
    Floats,
    Ints,
    first_of_runs,
    offsets,
    owners,
    runs_of,
    spans_of,
)
from gpu_em.runtime.workers import Workers


class MixedCuts(NamedTuple):
    """Cut c has the *terms* `start[c]:start[c + 1]`, by rising node.

    A term says that its node stands on its power or higher. It counts once for all the crossing
    links that cost the node as much or more. Each other crossing link counts by itself. A node
    that is alone on its side begins every route, so its term counts once for each. The side that a
    cut leaves is the one without node 0.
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

    def weights(self, cuts: Ints, nodes: Ints) -> Ints:
        """How many of a cut's two links each of these nodes may have."""
        return 1 + (self.lone_nodes()[cuts] == nodes)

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


def links_across(mixed: MixedCuts, links: Links, workers: Workers) -> tuple[Ints, Ints, Flags]:
    """(cut, arc) for each link across a cut, and whether a term at either end covers it."""
    index, spans = (
        CutIndex.of(links.ladders.leaf, mixed.cuts),
        spans_of(np.arange(len(links.tails) + 1)),
    )
    _, cuts, arcs = list_crossings(index, links.tails, links.ladders.head, spans, workers)
    by_tail = term_powers(mixed, cuts, links.tails[arcs]) <= links.ladders.cost[arcs]
    return (
        cuts,
        arcs,
        by_tail | (term_powers(mixed, cuts, links.ladders.head[arcs]) <= links.back[arcs]),
    )


def term_powers(mixed: MixedCuts, cuts: Ints, nodes: Ints) -> Floats:
    powers = np.empty(len(cuts))
    _look_up(mixed, cuts.astype(np.int32), nodes.astype(np.int32), powers)
    return powers


@compiled
def _look_up(mixed: MixedCuts, cuts: Ints, nodes: Ints, powers: Floats) -> None:
    for place in range(len(cuts)):
        powers[place] = term_power(mixed, cuts[place], nodes[place])
