"""The variables and rows on a set of links.

The variables are first the chains y of every rung above a floor, and then the links' own. For one
path, a spanning tree is directed to node 0, and z[i→j] says that j is i's parent. For two, x[i, j]
says that the link is used. The rows come in three kinds, in this order:

    link:    y[i, the rung of j] ≥ z[i→j] + z[j→i], or ≥ x[i, j]
    ladder:  y[i, k] ≥ Σ z[i→j] over the rungs from k up, as a node has one parent
    cut:     Σ its terms + Σ the other links across it ≥ the number of paths

In a tree, the route to the root leaves a cut for a last time. So a term outside the cut does not
count when that node's parent is back inside, or behind another term, and those z are taken off it.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.jit import as_int, compiled
from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import list_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts, is_inside
from gpu_em.lp.first_order.program import Entries
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.both_ways.links import Links
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts, term_power
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, owners, runs_of, spans_of
from gpu_em.runtime.workers import Workers


class Rows(NamedTuple):
    entries: Entries
    rhs: Floats
    arcs: Ints  # for each row, one whose cost shows the row's size; -1 if it has none

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        before = np.cumsum([0, *(len(part.rhs) for part in parts)]).tolist()
        rows = [part.entries.rows + 2 * first for part, first in zip(parts, before, strict=False)]
        columns = np.concatenate([part.entries.columns for part in parts], dtype=np.int32)
        rhs = np.concatenate([part.rhs for part in parts])
        arcs = np.concatenate([part.arcs for part in parts])
        return cls(Entries(np.concatenate(rows, dtype=np.int32), columns), rhs, arcs)


class Variables(NamedTuple):
    paths: int
    links: Links
    chains: Chains
    column: Ints  # (arcs,) each arc's z, or its link's x
    size: int

    @classmethod
    def of(cls, ladders: Ladders, paths: int) -> "Variables":
        links, arcs = Links.of(ladders), np.arange(len(ladders.head))
        chains = Chains.of(ladders, ladders.cost_of_arc(paths - 1), np.ones(len(arcs), dtype=bool))
        if paths == 2:
            arcs = np.searchsorted(links.once(), np.minimum(arcs, links.twin))
        column = len(chains.powers) + arcs
        return cls(paths, links, chains, column, int(column.max()) + 1)

    @property
    def costs(self) -> Floats:
        return np.append(self.chains.costs, np.zeros(self.size - len(self.chains.costs)))

    def link_arcs(self) -> Ints:
        """The arcs whose link row says anything."""
        above, twin = self.chains.variable >= 0, self.links.twin
        both_free = ~above[twin] & (twin > np.arange(len(twin))) & (self.paths == 1)
        return np.flatnonzero(above | both_free)

    def ladder_arcs(self) -> Ints:
        """The first arc of each rung that has a ladder row."""
        variable = self.chains.variable
        return np.flatnonzero(first_of_runs(variable) & (variable >= 0) & (self.paths == 1))

    def carried_from(self, arcs: Ints, primal: Ints) -> Ints:
        """The sum of the arcs' shares, from each of these to the top of its ladder."""
        before = np.append(0, np.cumsum(primal, dtype=np.int64))
        return before[self.links.ladders.start[self.links.tails[arcs] + 1]] - before[arcs]

    def link_rows(self, arcs: Ints) -> Rows:
        ways = [arcs, self.links.twin[arcs]][: 3 - self.paths]
        return self._under_rungs(arcs, np.tile(np.arange(len(arcs)), len(ways)), np.hstack(ways))

    def ladder_rows(self, arcs: Ints) -> Rows:
        ends = self.links.ladders.start[self.links.tails[arcs] + 1]
        start, above = runs_of(np.column_stack([arcs, ends]).ravel(), 2 * np.arange(len(arcs)))
        return self._under_rungs(arcs, owners(start), above)

    def cut_rows(self, mixed: MixedCuts, workers: Workers) -> Rows:
        chains, count, (signed, arcs) = self.chains, mixed.cuts.size, self._across(mixed, workers)
        cheapest, own = np.full(count, -1), signed % 2 == 0
        _find_cheapest(signed, arcs, self.links.ladders.cost + self.links.back, cheapest)
        owner = owners(mixed.start)
        lone = np.flatnonzero((mixed.nodes == mixed.lone_nodes()[owner]) & (self.paths == 2))
        terms = np.append(np.arange(len(owner)), lone)
        owner, nodes, powers = owner[terms], mixed.nodes[terms], mixed.powers[terms]
        rungs = RungSet(owners(chains.start), chains.powers).places(nodes, powers)
        free = powers <= chains.floor[nodes]
        rung = ~free & (rungs < chains.start[nodes + 1])
        entries = Entries(
            np.append(signed[own], 2 * owner[rung]), np.append(self.column[arcs[own]], rungs[rung])
        )
        if self.paths == 1:
            back, degrees = self.links.back, np.diff(self.links.ladders.start)
            listed = np.empty((2, degrees[mixed.nodes].sum()), dtype=np.int32)
            cuts, returning = listed[:, : _returning(mixed, self.links.ladders, back, listed)]
            rows = np.append(entries.rows, 2 * cuts + 1)
            entries = Entries(rows, np.append(entries.columns, self.column[returning]))
        return Rows(entries, self.paths - np.bincount(owner, free, count).astype(float), cheapest)

    def with_idle_terms(self, mixed: MixedCuts, idle: Flags, workers: Workers) -> MixedCuts:
        """Terms on the smaller side for the links that need one of its `idle` arcs.

        Counted one by one, they would let a trace of a high rung pay for many links at once.
        """
        signed, arcs = self._across(mixed, workers)
        arcs = np.where(mixed.cuts.entering[signed >> 1], self.links.twin[arcs], arcs)
        wanted = idle[arcs] & (signed % 2 == 0)
        arcs, owner = arcs[wanted], signed[wanted] >> 1
        return mixed.with_terms(owner, self.links.tails[arcs], self.links.ladders.cost[arcs])

    def across_gaps(self, cuts: Cuts, longer: float, workers: Workers) -> MixedCuts:
        """Of the cuts that only links `longer` than this cross, one with terms for all the nodes
        on one side, and one for the other. Flows would find those terms a few in each round."""
        signed, arcs = self._across(MixedCuts.plain(cuts), workers)
        costs, owner = self.links.ladders.cost, signed >> 1
        wide = np.bincount(owner, costs[arcs] <= longer, cuts.size) == 0
        gaps, arcs = cuts.select(np.flatnonzero(wide)), arcs[wide[owner]]
        owner = (np.cumsum(wide) - 1)[owner[wide[owner]]]
        sides = arcs, self.links.twin[arcs]
        return MixedCuts.joined(
            *(MixedCuts.of(gaps, owner, self.links.tails[side], costs[side]) for side in sides)
        )

    def _across(self, mixed: MixedCuts, workers: Workers) -> tuple[Ints, Ints]:
        """(2 · cut, arc) for each arc across a cut, plus 1 where a term counts for the arc."""
        links, spans = self.links, spans_of(np.arange(len(self.column) + 1))
        index = CutIndex.of(links.ladders.leaf, mixed.cuts)
        _, signed, arcs = list_crossings(index, links.tails, links.ladders.head, spans, workers)
        _mark_covered(mixed, links, links.back, signed, arcs)
        return signed, arcs

    def _under_rungs(self, arcs: Ints, rows: Ints, taken: Ints) -> Rows:
        """Row k has the rung of `arcs[k]`, or 1 for a floor, less some of the arcs `taken`."""
        rung = self.chains.variable[arcs]
        above = np.flatnonzero(rung >= 0)
        columns = np.append(rung[above], self.column[taken])
        return Rows(
            Entries(np.append(2 * above, 2 * rows + 1), columns),
            np.where(rung < 0, -1.0, 0.0),
            arcs,
        )


@compiled
def _mark_covered(mixed: MixedCuts, links: Links, back: Floats, cuts: Ints, arcs: Ints) -> None:
    for place in range(len(cuts)):
        cut, arc = cuts[place], arcs[place]
        by_tail = term_power(mixed, cut, links.tails[arc]) <= links.ladders.cost[arc]
        by_head = term_power(mixed, cut, links.ladders.head[arc]) <= back[arc]
        cuts[place] = 2 * cut + (by_tail or by_head)


@compiled
def _returning(mixed: MixedCuts, ladders: Ladders, back: Floats, listed: Ints) -> int:
    """List (cut, arc) for the arcs by which a term's node outside a cut would turn back."""
    filled = 0
    for cut in range(len(mixed.start) - 1):
        for term in range(mixed.start[cut], mixed.start[cut + 1]):
            node = mixed.nodes[term]
            if is_inside(mixed.cuts, cut, node):
                continue
            for arc in range(ladders.start[node], ladders.start[node + 1]):
                head = as_int(ladders.head[arc])
                if ladders.cost[arc] >= mixed.powers[term] and (
                    is_inside(mixed.cuts, cut, head) or term_power(mixed, cut, head) <= back[arc]
                ):
                    listed[0, filled], listed[1, filled] = cut, arc
                    filled += 1
    return filled


@compiled
def _find_cheapest(signed: Ints, arcs: Ints, costs: Floats, cheapest: Ints) -> None:
    for entry in range(len(arcs)):
        cut = signed[entry] >> 1
        if cheapest[cut] < 0 or costs[arcs[entry]] < costs[cheapest[cut]]:
            cheapest[cut] = arcs[entry]
