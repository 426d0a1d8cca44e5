"""The integer program on a chosen set of two-way links. Only the rungs need be whole."""

from collections.abc import Iterator

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.lp.exact.protocols import Row
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts
from gpu_em.requirements.both_ways.rows.matrix import Rows, Variables
from gpu_em.requirements.both_ways.rows.separation import Separator
from gpu_em.requirements.both_ways.spanning import connects
from gpu_em.runtime.arrays import Floats, Ints, first_of_runs, inverse, offsets, owners
from gpu_em.runtime.workers import Workers

VIOLATION = 0.03  # shares are bytes, and several of them round in one cut


class LinkProgram:
    """Node k of the ladders and the cuts is node `order[k]` of the powers."""

    def __init__(self, ladders: Ladders, paths: int, mixed: MixedCuts, order: Ints) -> None:
        self._variables = variables = Variables.of(ladders, paths)
        self._mixed, self._order, self._place = mixed, order, inverse(order)
        self._separator, self._workers = Separator(variables), Workers(1)
        self.floor, self.costs = variables.chains.floor[self._place], variables.costs
        self.whole = len(variables.chains.powers)

    def first_rows(self) -> Iterator[Row]:
        variables = self._variables
        for rung in np.flatnonzero(~first_of_runs(owners(variables.chains.start))):
            yield Row(np.array([rung - 1]), np.array([rung]), 0.0)
        yield from _listed(variables.link_rows(variables.link_arcs()))
        yield from _listed(variables.ladder_rows(variables.ladder_arcs()))
        yield from _listed(variables.cut_rows(self._mixed, self._workers))

    def violated_rows(self, values: Floats, rng: np.random.Generator) -> Iterator[Row]:
        seed = int(rng.integers(2**31))
        mixed = self._separator.violated(_bytes(values), VIOLATION, seed, self._workers)
        return _listed(self._variables.cut_rows(mixed, self._workers))

    def powers(self, values: Floats) -> Floats:
        return self._variables.chains.standing(_bytes(values), ONE // 2)[self._place]

    def holds(self, powers: Floats) -> bool:
        links = self._variables.links
        on = links.ladders.cost <= powers[self._order][links.tails]
        on &= on[links.twin]
        ends = links.tails[on], links.ladders.head[on]
        return connects(links.ladders.leaf, *ends, self._variables.paths)


def _bytes(values: Floats) -> Ints:
    return np.rint(values.clip(0, 1) * ONE).astype(np.uint8)


def _listed(rows: Rows) -> Iterator[Row]:
    columns = rows.entries.columns[np.argsort(rows.entries.rows, kind="stable")]
    start = offsets(np.bincount(rows.entries.rows, minlength=2 * len(rows.rhs))).tolist()
    for row, rhs in enumerate(rows.rhs.tolist()):
        first, middle, end = start[2 * row : 2 * row + 3]
        yield Row(columns[first:middle], columns[middle:end], rhs)
