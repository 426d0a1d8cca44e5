"""A covering LP of cuts, solved by the simplex method with row and column generation.

A column puts a node on one rung above its floor, at the extra power. A row is a cut, which some
column must cross. Each round adds the cuts that the solution violates, and each node's column of
least reduced cost. For any duals, their sum plus each node's least priced rung is a Lagrangian
bound, so the LP gives a bound for the whole problem whenever all the rungs have been priced.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from gpu_em.lp.chains import Chains
from gpu_em.lp.cuts.crossing import list_crossings, price_arcs
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.runtime.arrays import Floats, Ints, distinct, offsets, owners
from gpu_em.runtime.tuning import Tuning
from gpu_em.runtime.workers import Workers

IDLE_ROUNDS = 4  # a cut that has been slack for this long is dropped
PIVOTS = 1000  # between looks at the stop flag
PRICE_TOLERANCE = 1e-6  # in the solver's units, just above its own tolerance
NEGLIGIBLE = 1e-9  # a smaller value of a column is 0

Separator = Callable[[Chains, Floats], Cuts]  # the cuts that values of the chains violate


def solver_scale(total: float, floor: Floats) -> float:
    """A power of two that brings the mean extra power to about 1,000.

    The solvers' absolute tolerances of 1e-7 are then 1e-10 of the total, and whole costs stay
    exact multiples of one unit, which branch and cut makes use of.
    """
    extra = max(total - math.fsum(floor), 1e-6 * total, 1e-290)
    return 2.0 ** round(math.log2(1000 * len(floor) / extra))


class Duals(NamedTuple):
    """A bound for the whole problem, and why it holds."""

    bound: float
    cuts: Cuts
    values: Floats  # (cuts,)
    reduced: Floats  # (arcs,) what standing on the rung that this arc ends adds to the bound


class Simplex:
    """`solution` is any solution: its rungs keep the LP feasible. The ladders are complete."""

    def __init__(
        self, ladders: Ladders, solution: Floats, separate: Separator, tuning: Tuning
    ) -> None:
        self._ladders, self._floor, self._separate = ladders, ladders.floor(), separate
        self._full_pricing_rounds, self._workers = tuning.full_pricing_rounds, Workers(1)
        self._index = CutIndex.of(ladders.leaf, Cuts.around_each(np.arange(0), True))
        self._arcs: Ints = np.empty(0, np.int64)  # the last arc of each column's rung
        self._primal, self._duals, self._idle = np.empty(0), np.empty(0), np.empty(0, np.int64)
        self._scale, self._value = solver_scale(math.fsum(solution), self._floor), 0.0
        self.best: Duals | None = None
        self._highs = highspy.Highs()
        settings = {"output_flag": False, "presolve": "off", "simplex_iteration_limit": PIVOTS}
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)
        self._near = ladders.up_to(
            np.maximum(solution, ladders.cost_of_arc(tuning.near_columns - 1))
        )
        first = RungSet.used_by(solution, *map(ladders.cost_of_arc, range(tuning.first_columns)))
        self.add_columns(*first.select(first.powers <= math.fsum(solution)))

    @property
    def cuts(self) -> Cuts:
        return self._index.cuts

    def support(self) -> RungSet:
        """The rungs that the LP's solution uses."""
        arcs = self._arcs[self._primal > NEGLIGIBLE]
        return RungSet.of(self._nodes(arcs), self._ladders.cost[arcs])

    def solve(self, stopped: Callable[[], bool], found: Callable[[Duals], None]) -> None:
        """Work until the LP is solved or `stopped`, reporting each better bound."""
        rounds = 0
        while self._optimise(stopped):
            cuts, added = self._violated_cuts(), self._price(self._near, None)
            rounds += 1
            if rounds % self._full_pricing_rounds == 0 or not (added or cuts.size):
                added += self._price(self._ladders, found)
            if not (added or cuts.size):
                return
            self.add_rows(cuts)
        self._price(self._ladders, found)

    def add_columns(self, nodes: Ints, powers: Floats) -> int:
        """Returns how many of these rungs are new."""
        arcs = self._ladders.last_arcs(nodes, powers)[powers > self._floor[nodes]]
        arcs = np.setdiff1d(distinct(arcs), self._arcs, assume_unique=True)
        nodes, powers, count = self._nodes(arcs), self._ladders.cost[arcs], len(arcs)
        top = self._near.top()
        if np.any(powers > top[nodes]):
            np.maximum.at(top, nodes, powers)
            self._near = self._ladders.up_to(top)
        costs, entries = (
            (powers - self._floor[nodes]) * self._scale,
            self._entries(self._index, arcs),
        )
        self._highs.addCols(
            count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(count, *entries)
        )
        self._arcs, self._primal = (
            np.append(self._arcs, arcs),
            np.append(self._primal, np.zeros(count)),
        )
        return count

    def add_rows(self, cuts: Cuts) -> None:
        """All but those that the floors cross anyway."""
        leaf, floors = (
            self._ladders.leaf,
            self._ladders.last_arcs(np.arange(len(self._floor)), self._floor),
        )
        crossed = self._entries(CutIndex.of(leaf, cuts), floors)[1]
        cuts = cuts.select(np.flatnonzero(np.bincount(crossed, minlength=cuts.size) == 0))
        count, (columns, rows) = cuts.size, self._entries(CutIndex.of(leaf, cuts), self._arcs)
        self._highs.addRows(
            count, np.ones(count), np.full(count, np.inf), *_sparse(count, rows, columns)
        )
        self._index = CutIndex.of(leaf, Cuts.joined(self.cuts, cuts))
        self._duals = np.append(self._duals, np.zeros(count))
        self._idle = np.append(self._idle, np.zeros(count, np.int64))

    def _nodes(self, arcs: Ints) -> Ints:
        return np.searchsorted(self._ladders.start, arcs, side="right") - 1

    def _entries(self, index: CutIndex, arcs: Ints) -> tuple[Ints, Ints]:
        """(place in `arcs`, cut) for each cut that the rung which ends at that arc crosses."""
        ladders, nodes = self._ladders, self._nodes(arcs)
        spans = np.column_stack([ladders.start[nodes], arcs + 1])
        start, cuts, _ = list_crossings(index, nodes, ladders.head, spans, self._workers)
        return owners(start), cuts

    def _violated_cuts(self) -> Cuts:
        """A chain's variable is the sum of the node's columns on that rung and above."""
        near, used = self._near, np.flatnonzero(self._primal > NEGLIGIBLE)
        used = used[np.argsort(self._arcs[used])]
        nodes, chosen = self._nodes(self._arcs[used]), np.zeros(len(near.cost), dtype=bool)
        chosen[self._arcs[used] - self._ladders.start[nodes] + near.start[nodes]] = True
        chains = Chains.of(near, self._floor, chosen)
        before = np.append(0, np.cumsum(self._primal[used]))
        return self._separate(chains, before[chains.start[nodes + 1]] - before[:-1])

    def _price(self, ladders: Ladders, found: Callable[[Duals], None] | None) -> int:
        """Add each node's most promising rung. With `found`, the ladders are the complete ones."""
        active = np.flatnonzero(self._duals > 0)
        cuts, duals = self.cuts.select(active), self._duals[active]
        prices = price_arcs(CutIndex.of(ladders.leaf, cuts), duals, ladders, self._workers)
        best = ladders.cheapest(prices)
        least = prices[best]
        bound = math.fsum([*duals, *least])
        if found and (self.best is None or bound >= self.best.bound):
            self.best = Duals(bound, cuts, duals, prices - np.repeat(least, np.diff(ladders.start)))
            found(self.best)
        nodes = np.flatnonzero((self._floor - least) * self._scale > PRICE_TOLERANCE)
        return self.add_columns(nodes, ladders.cost[best[nodes]])

    def _optimise(self, stopped: Callable[[], bool]) -> bool:
        status = highspy.HighsModelStatus.kIterationLimit
        while status == highspy.HighsModelStatus.kIterationLimit and not stopped():
            self._highs.run()
            status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        solution, value = self._highs.getSolution(), self._highs.getObjectiveValue()
        self._primal = np.array(solution.col_value)
        self._duals = np.maximum(np.array(solution.row_dual), 0.0) / self._scale
        self._idle = np.where(np.array(solution.row_value) > 1 + 1e-6, self._idle + 1, 0)
        if value > self._value * (1 + 1e-9):  # dropping cuts on a plateau could go round for ever
            # Separation never looks for a leaf's own cut, so that must stay.
            kept = (self._idle < IDLE_ROUNDS) | self._ladders.leaf[self.cuts.first_nodes()]
            self._highs.deleteRows(int((~kept).sum()), np.flatnonzero(~kept).astype(np.int32))
            self._index = CutIndex.of(self._ladders.leaf, self.cuts.select(np.flatnonzero(kept)))
            self._duals, self._idle = self._duals[kept], self._idle[kept]
        self._value = value
        return True


def _sparse(count: int, lines: Ints, places: Ints) -> tuple[int, Ints, Ints, Floats]:
    """`count` rows or columns with a 1 at each (line, place), as HiGHS takes them."""
    starts = offsets(np.bincount(lines, minlength=count))[:-1].astype(np.int32)
    places = places[np.argsort(lines, kind="stable")].astype(np.int32)
    return len(lines), starts, places, np.ones(len(lines))
