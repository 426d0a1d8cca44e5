"""The cut LP, as a covering problem that grows by violated cuts and by priced rungs.

A column is a node on a rung above its floor, at the extra power. A row is a cut. Whatever the
duals are, `Σ duals + Σ over nodes of the least priced rung` is a bound, if all rungs are priced.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from gpu_em.lp.exact.protocols import CoveringRows, FractionalPowers
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.runtime.arrays import Flags, Floats, Ints, first_of_runs, offsets

FIRST_ARCS = 4  # of each node are columns from the start
NEAR_ARCS = 24  # of each node are priced in every round
FULL_PRICING_EVERY = 8  # rounds; it takes as long as several of them on a large network
IDLE_ROUNDS = 4  # a cut that has been slack for this long is dropped
PIVOTS = 1000  # between looks at the stop flag
PRICE_TOLERANCE = 1e-6  # in the solver's units, just above its own tolerance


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
    inside: Flags  # (nodes, cuts)
    values: Floats  # (cuts,)
    reduced: Floats  # (arcs,) what standing on the rung that this arc ends adds to the bound


class Simplex:
    """`solution` is any solution: its rungs keep the LP feasible."""

    def __init__(self, rows: CoveringRows, ladders: Ladders, solution: Floats, seed: int) -> None:
        self._rows, self.ladders, self.floor = rows, ladders, ladders.floor()
        self.inside = np.empty((ladders.nodes, 0), dtype=bool)
        self.fractional = FractionalPowers(np.empty(0, np.int64), np.empty(0), np.empty(0))
        self.best: Duals | None = None
        self._adopted = False
        self._chance = np.random.default_rng(seed)
        self._scale = solver_scale(math.fsum(solution), self.floor)
        self._duals, self._idle, self._value = np.empty(0), np.empty(0, np.int64), 0.0
        self._highs = highspy.Highs()
        settings = {"output_flag": False, "presolve": "off", "simplex_iteration_limit": PIVOTS}
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)
        self._near = ladders.up_to(np.maximum(solution, ladders.cost_of_arc(NEAR_ARCS - 1)))
        first = [solution, *map(ladders.cost_of_arc, range(1, FIRST_ARCS))]
        powers = np.minimum(first, math.fsum(solution))  # no rung dearer than a whole solution
        nodes = np.broadcast_to(np.arange(ladders.nodes), powers.shape)
        self._add_columns(nodes[powers == first], powers[powers == first])

    def adopt(self, inside: Flags, rungs: RungSet) -> None:
        """Begin from another method's cuts and rungs."""
        self._add_columns(*rungs)
        self._add_rows(inside)
        self._adopted = True

    def solve(self, stopped: Callable[[], bool], found: Callable[[Duals], None]) -> None:
        """Work until the LP is solved or `stopped`, reporting each better bound."""
        rounds = 0
        if self._adopted:
            self._adopted = False
            self._optimise(stopped)
        while not stopped():
            cuts = self._rows.violated(self._near, self.floor, self.fractional, self._chance)
            if not (self.inside.shape[1] or self.best):
                cuts = np.hstack([cuts, self._rows.first(self._near)])
            rounds += 1
            added = self._price(self._near, None)
            if rounds % FULL_PRICING_EVERY == 0 or not (added or cuts.shape[1]):
                added += self._price(self.ladders, found)
            if not (added or cuts.shape[1]):
                return
            self._add_rows(cuts)
            if not self._optimise(stopped):
                break
        self._price(self.ladders, found)

    def _price(self, ladders: Ladders, found: Callable[[Duals], None] | None) -> int:
        """Add each node's most promising rung. With `found`, the ladders are the complete ones."""
        prices = self._rows.priced(ladders, self.inside, self._duals)
        least = ladders.least(prices)
        prices -= np.repeat(least, np.diff(ladders.start))
        if found:
            bound = math.fsum([*self._duals, *least])
            if self.best is None or bound >= self.best.bound:
                kept = self._duals > 0
                self.best = Duals(bound, self.inside[:, kept], self._duals[kept], prices)
                found(self.best)
        arcs = np.flatnonzero(prices == 0)
        nodes = np.searchsorted(ladders.start, arcs, side="right") - 1
        wanted = (
            first_of_runs(nodes) & ((self.floor - least) * self._scale > PRICE_TOLERANCE)[nodes]
        )
        return self._add_columns(nodes[wanted], ladders.cost[arcs[wanted]])

    def _add_columns(self, nodes: Ints, powers: Floats) -> int:
        old = self.fractional
        new = RungSet.of(nodes, powers)
        known = RungSet.of(old.nodes, old.powers).holds(new)
        nodes, powers = new.select(~known & (new.powers > self.floor[new.nodes]))
        count = len(nodes)
        top = self._near.top()
        if np.any(powers > top[nodes]):
            np.maximum.at(top, nodes, powers)
            self._near = self.ladders.up_to(top)
        costs = (powers - self.floor[nodes]) * self._scale
        entries = _sparse(self._rows.covered(self._near, nodes, powers, self.inside))
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *entries)
        primal = np.append(old.primal, np.zeros(count))
        self.fractional = FractionalPowers(
            np.append(old.nodes, nodes), np.append(old.powers, powers), primal
        )
        return count

    def _add_rows(self, cuts: Flags) -> None:
        count = cuts.shape[1]
        entries = _sparse(
            self._rows.covered(self._near, self.fractional.nodes, self.fractional.powers, cuts).T
        )
        self._highs.addRows(count, np.ones(count), np.full(count, np.inf), *entries)
        self.inside = np.hstack([self.inside, cuts])
        self._duals = np.append(self._duals, np.zeros(count))
        self._idle = np.append(self._idle, np.zeros(count, np.int64))

    def _optimise(self, stopped: Callable[[], bool]) -> bool:
        status = highspy.HighsModelStatus.kIterationLimit
        while status == highspy.HighsModelStatus.kIterationLimit and not stopped():
            self._highs.run()
            status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            return False
        solution, value = self._highs.getSolution(), self._highs.getObjectiveValue()
        self.fractional = self.fractional._replace(primal=np.array(solution.col_value))
        self._duals = np.maximum(np.array(solution.row_dual), 0.0) / self._scale
        self._idle = np.where(np.array(solution.row_value) > 1 + 1e-6, self._idle + 1, 0)
        if value > self._value * (1 + 1e-9):  # dropping cuts on a plateau could go round for ever
            kept = self._idle < IDLE_ROUNDS
            self._highs.deleteRows(int((~kept).sum()), np.flatnonzero(~kept).astype(np.int32))
            self.inside, self._duals = self.inside[:, kept], self._duals[kept]
            self._idle = self._idle[kept]
        self._value = value
        return True


def _sparse(matrix: Flags) -> tuple[int, Ints, Ints, Floats]:
    """The rows of a boolean matrix, as HiGHS takes them."""
    rows, columns = np.divmod(np.flatnonzero(matrix), max(1, matrix.shape[1]))
    starts = offsets(np.bincount(rows, minlength=len(matrix)))[:-1]
    return len(rows), starts.astype(np.int32), columns.astype(np.int32), np.ones(len(rows))
