"""The variables that choose each relay's parent among a few of its arcs."""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from cpu_fallback.pdhg import ONE
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import list_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex
from gpu_em.network.ladders import Ladders
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, offsets, spans_of
from gpu_em.runtime.workers import Workers

CHOICES = 3  # of the best priced, besides those in use


class Parents(NamedTuple):
    """A node's first choice has no variable. The others form a chain: this one, or a later one."""

    tails: Ints
    heads: Ints
    later: Flags  # those that have a variable

    @classmethod
    def of(cls, ladders: Ladders, chosen: Flags) -> "Parents":
        """The root and the leaves have none. The nearest relay is always the first."""
        tails = ladders.tails()
        arcs = np.flatnonzero((tails > 0) & ~ladders.leaf[tails] & ~ladders.leaf[ladders.head])
        arcs = arcs[chosen[arcs] | first_of_runs(tails[arcs])]
        tails = tails[arcs]
        return cls(tails, ladders.head[arcs], ~first_of_runs(tails))

    def chain_start(self, nodes: int) -> Ints:
        return offsets(np.bincount(self.tails[self.later], minlength=nodes))

    def places(self, ladders: Ladders) -> Ints:
        places = np.empty(len(self.tails), dtype=np.int64)
        _find(self, ladders, places)
        return places

    def primal(self, variables: Any) -> Ints:
        """Of each choice by itself."""
        from_here = np.full(len(self.later), ONE)
        from_here[self.later] = variables
        return from_here - np.roll(from_here * self.later, -1)

    def sources(self, old: "Parents", ladders: Ladders) -> Ints:
        """For each variable, the old one that had its value, or -1."""
        olds = np.append(old.places(ladders)[old.later], len(ladders.head))
        after = np.searchsorted(np.sort(olds), self.places(ladders)[self.later])
        after = np.argsort(olds)[after]
        same = np.append(old.tails[old.later], -1)[after] == self.tails[self.later]
        return np.where(same, after, -1)

    def rungs(self, chains: Chains) -> Ints:
        """The variable of the chains that each of these needs, or -1 for the floor."""
        return chains.variable[self.places(chains.ladders)[self.later]]

    def crossings(self, index: CutIndex) -> tuple[Ints, Ints]:
        """(cut, choice) where the step to that choice, from the one before or from the node itself,
        crosses one of the index's cuts."""
        before = np.where(self.later, np.roll(self.heads, 1), self.tails)
        spans = spans_of(np.arange(len(before) + 1))
        return list_crossings(index, before, self.heads, spans, Workers(1))[1:]


def best_parents(ladders: Ladders, prices: Floats, heights: Floats) -> Flags:
    """`prices` are of the rungs, with no gain in height."""
    chosen = np.zeros(len(prices), dtype=bool)
    _choose(ladders, prices.copy(), heights, chosen)
    return chosen


@compiled
def _choose(ladders: Ladders, prices: Floats, heights: Floats, chosen: Flags) -> None:
    for node in range(len(ladders.leaf)):
        first, end, least = ladders.start[node], ladders.start[node + 1], np.inf
        for arc in range(end - 1, first - 1, -1):
            least, head = min(least, prices[arc]), ladders.head[arc]
            prices[arc] = np.inf if ladders.leaf[head] else least + heights[head]
        for _ in range(CHOICES):
            best = first
            for arc in range(first, end):
                best = arc if prices[arc] < prices[best] else best
            chosen[best], prices[best] = True, np.inf


@compiled
def _find(parents: Parents, ladders: Ladders, places: Ints) -> None:
    for choice in range(len(places)):
        arc = ladders.start[parents.tails[choice]]
        while ladders.head[arc] != parents.heads[choice]:
            arc += 1
        places[choice] = arc
