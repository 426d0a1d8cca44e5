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
from gpu_em.lp.cuts.cut_sets import is_inside
from gpu_em.lp.first_order.program import Entries, Rows
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.both_ways.links import Links
from gpu_em.requirements.survive.lp.cuts import MixedCuts, links_across, term_power
from gpu_em.runtime.arrays import Floats, Ints, owners, runs_of
from gpu_em.runtime.workers import Workers


class Variables(NamedTuple):
    """With `paths` 1 for two-way links, and 2 for surviving."""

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

    def link_rows(self, arcs: Ints) -> Rows:
        ways = [arcs, self.links.twin[arcs]][: 3 - self.paths]
        return self._under_rungs(arcs, np.tile(np.arange(len(arcs)), len(ways)), np.hstack(ways))

    def ladder_rows(self, arcs: Ints) -> Rows:
        ends = self.links.ladders.start[self.links.tails[arcs] + 1]
        start, above = runs_of(np.column_stack([arcs, ends]).ravel(), 2 * np.arange(len(arcs)))
        return self._under_rungs(arcs, owners(start), above)

    def cut_rows(self, mixed: MixedCuts, workers: Workers) -> Rows:
        chains, count = self.chains, mixed.cuts.size
        crossed, arcs, covered = links_across(mixed, self.links, workers)
        owner = owners(mixed.start)
        lone = np.flatnonzero((mixed.nodes == mixed.lone_nodes()[owner]) & (self.paths == 2))
        terms = np.append(np.arange(len(owner)), lone)
        owner, nodes, powers = owner[terms], mixed.nodes[terms], mixed.powers[terms]
        rungs = RungSet(owners(chains.start), chains.powers).places(nodes, powers)
        free = powers <= chains.floor[nodes]
        rung = ~free & (rungs < chains.start[nodes + 1])
        entries = Entries(
            2 * np.append(crossed[~covered], owner[rung]),
            np.append(self.column[arcs[~covered]], rungs[rung]),
        )
        if self.paths == 1:
            back, degrees = self.links.back, np.diff(self.links.ladders.start)
            listed = np.empty((2, degrees[mixed.nodes].sum()), dtype=np.int32)
            cuts, returning = listed[:, : _returning(mixed, self.links.ladders, back, listed)]
            rows = np.append(entries.rows, 2 * cuts + 1)
            entries = Entries(rows, np.append(entries.columns, self.column[returning]))
        return Rows(entries, self.paths - np.bincount(owner, free, count).astype(float))

    def _under_rungs(self, arcs: Ints, rows: Ints, taken: Ints) -> Rows:
        """Row k has the rung of `arcs[k]`, or 1 for a floor, less some of the arcs `taken`."""
        rung = self.chains.variable[arcs]
        above = np.flatnonzero(rung >= 0)
        columns = np.append(rung[above], self.column[taken])
        return Rows(
            Entries(np.append(2 * above, 2 * rows + 1), columns),
            np.where(rung < 0, -1.0, 0.0),
        )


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
