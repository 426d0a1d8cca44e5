"""The cut LP for one-way links as an integer program, on a chosen set of rungs."""

import numpy as np

from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.zero_half import ZeroHalfCuts
from gpu_em.lp.exact.protocols import IntegerProgram
from gpu_em.lp.first_order.program import Rows
from gpu_em.network.graph.components import components
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.entries import cut_rows
from gpu_em.requirements.one_way.lp.separation import exactly_violated_cuts
from gpu_em.runtime.arrays import Floats, Ints, first_of_runs, inverse
from gpu_em.runtime.workers import Workers


def connects(ladders: Ladders, powers: Floats) -> bool:
    on = ladders.up_to(powers)
    tails, leaves = on.tails(), np.count_nonzero(on.leaf)
    heard = np.bincount(on.head[~on.leaf[tails]], minlength=on.nodes) > 0
    return components(on.nodes, tails, on.head).max() == leaves and bool(heard[on.leaf].all())


class CutProgram(IntegerProgram):
    """Node k of the ladders, the rungs and the cuts is node `order[k]` of a solution.

    Each node has a rung, and leaves come last. Their cuts are never sought, so `cuts` must have
    them.
    """

    def __init__(self, ladders: Ladders, rungs: RungSet, cuts: ZeroHalfCuts, order: Ints) -> None:
        arcs, chosen = ladders.last_arcs(*rungs), np.zeros(len(ladders.cost), dtype=bool)
        chosen[arcs] = True
        self._chains = Chains.of(ladders, ladders.cost[arcs[first_of_runs(rungs.nodes)]], chosen)
        self._cuts, self._place = cuts, inverse(order)
        self.floor, self.costs = self._chains.floor, self._chains.costs
        self.binaries = len(self.costs)

    def first_rows(self) -> Rows:
        return Rows.stacked(self._chains.order_rows(), self._rows(self._cuts))

    def violated_rows(self, values: Floats, rng: np.random.Generator) -> Rows:
        return self._rows(ZeroHalfCuts.plain(exactly_violated_cuts(self._chains, values, rng)))

    def solution(self, values: Floats) -> Floats | None:
        powers = self._chains.standing((values > 0.5).astype(np.int32), 1)
        return powers[self._place] if connects(self._chains.ladders, powers) else None

    def _rows(self, cuts: ZeroHalfCuts) -> Rows:
        index = cuts.indexed(self._chains.ladders.leaf)
        return cut_rows(index, self._chains, Workers(1)).rows
