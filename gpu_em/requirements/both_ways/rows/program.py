"""The integer program on a chosen set of two-way links. Only the rungs need be whole."""

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.first_order.program import Rows
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts
from gpu_em.requirements.both_ways.rows.matrix import Variables
from gpu_em.requirements.both_ways.rows.separation import Separator
from gpu_em.requirements.both_ways.spanning import connects
from gpu_em.runtime.arrays import Floats, Ints, inverse
from gpu_em.runtime.workers import Workers

VIOLATION = 0.03  # shares are bytes, and several of them round in one cut


class LinkProgram:
    """Node k of the ladders and the cuts is node `order[k]` of the powers."""

    def __init__(self, ladders: Ladders, paths: int, mixed: MixedCuts, order: Ints) -> None:
        self._variables = variables = Variables.of(ladders, paths)
        self._mixed, self._order, self._place = mixed, order, inverse(order)
        self._separator, self._workers = Separator(variables), Workers(1)
        self.floor, self.costs = variables.chains.floor[self._place], variables.costs
        self.binaries = len(variables.chains.powers)

    def first_rows(self) -> Rows:
        variables = self._variables
        parts = (
            variables.link_rows(variables.link_arcs()),
            variables.ladder_rows(variables.ladder_arcs()),
            variables.cut_rows(self._mixed, self._workers),
        )
        return Rows.stacked(variables.chains.order_rows(), *(Rows(*part[:2]) for part in parts))

    def violated_rows(self, values: Floats, rng: np.random.Generator) -> Rows:
        seed = int(rng.integers(2**31))
        mixed = self._separator.violated(_bytes(values), VIOLATION, seed, self._workers)
        return Rows(*self._variables.cut_rows(mixed, self._workers)[:2])

    def solution(self, values: Floats) -> Floats | None:
        links, powers = (
            self._variables.links,
            self._variables.chains.standing(_bytes(values), ONE // 2),
        )
        on = links.ladders.cost <= powers[links.tails]
        on &= on[links.twin]
        ends = links.tails[on], links.ladders.head[on]
        return (
            powers[self._place]
            if connects(links.ladders.leaf, *ends, self._variables.paths)
            else None
        )


def _bytes(values: Floats) -> Ints:
    return np.rint(values.clip(0, 1) * ONE).astype(np.uint8)
