"""The steps from a solution to a proof: the LP, its rounding, fixing, and branch and cut."""

from collections.abc import Callable

import numpy as np

from gpu_em.lp.exact.branch_and_cut import branch_and_cut
from gpu_em.lp.exact.protocols import NEGLIGIBLE, CoveringRows
from gpu_em.lp.exact.simplex import Duals, Simplex
from gpu_em.lp.pricing.evidence import CutEvidence
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.runtime.arrays import Flags, Floats
from gpu_em.runtime.run_state import PROOF_TOLERANCE, Run
from gpu_em.search.local_search import LocalSearch

PROMISING = 1.0  # the search keeps the rungs whose reduced cost is under this many mean powers
RECOMBINATION_NODES = 50  # of the branching tree: the gain comes early or not at all


class Prover:
    """`ladders` are the complete ones. `handover` has the first-order method's cuts and rungs."""

    def __init__(
        self,
        rows: CoveringRows,
        search: LocalSearch,
        ladders: Ladders,
        run: Run,
        handover: tuple[Flags, RungSet] | None = None,
    ) -> None:
        self._rows, self._search, self._ladders, self._run = rows, search, ladders, run
        self._simplex = Simplex(rows, ladders, run.best()[0], run.options.seed or 0)
        if handover:
            self._simplex.adopt(*handover)

    def relax(self, stopped: Callable[[], bool]) -> None:
        self._run.stage = "bounding"
        self._simplex.solve(stopped, self._found)

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        """Ladders trimmed by reduced cost, and solutions on them: the best, then the LP rounded."""
        best, total = self._run.best()
        if self._run.stopped():
            return self._ladders, [best]
        fractional, rounded = self._simplex.fractional, self._ladders.floor()
        used = fractional.primal > NEGLIGIBLE
        np.maximum.at(rounded, fractional.nodes[used], fractional.powers[used])
        top = np.maximum(best, rounded)
        np.maximum.at(top, *self._within(PROMISING * total / len(best)))
        trimmed = self._ladders.up_to(top)
        if not self._rows.holds(trimmed, rounded):  # the LP was stopped early
            rounded = np.maximum(best, rounded)
        starts = [best]
        while len(starts) < count and not self._run.stopped():
            key = (self._run.options.seed or 0, len(starts))
            starts.append(self._search.polish(trimmed, rounded, key, self._run.stop))
            self._run.offer(starts[-1])
        return trimmed, starts

    def finish(self, solutions: Callable[[], list[Floats]]) -> None:
        """Recombine what the search has found, then branch until the best is proven."""
        self._run.stage = "branching"
        if not self._run.stopped():
            self._recombine(solutions())
        # The solver's tolerances are a share of the total that it began with. If that has fallen
        # a long way, they are too coarse for a proof, and it takes another round.
        began_with = np.inf
        while not self._run.stopped() and self._run.total < began_with:
            began_with = self._run.total
            self._branch()

    def _found(self, duals: Duals) -> None:
        self._run.claim(duals.bound, CutEvidence(duals.bound, duals.inside, duals.values))

    def _recombine(self, solutions: list[Floats]) -> None:
        """Seek the best mix of the rungs that these solutions and the LP use."""
        fractional, best = self._simplex.fractional, self._run.best()[0]
        used = fractional.primal > NEGLIGIBLE
        found = RungSet.of(fractional.nodes[used], fractional.powers[used])
        found = found.union(RungSet.used_by(*solutions, self._ladders.floor()))
        useful = self._within(np.inf)
        rungs = found.select(useful.holds(found)).union(RungSet.used_by(best))
        if 2 * (len(rungs.nodes) - len(best)) < len(useful.nodes) - len(best):  # else no easier
            program = self._rows.program(self._ladders, rungs, self._simplex.inside)
            branch_and_cut(program, self._run, None, RECOMBINATION_NODES)

    def _branch(self) -> None:
        """Search all the rungs that a solution as good as the best could use."""
        rungs = self._within(np.inf).union(RungSet.used_by(self._run.best()[0]))
        program = self._rows.program(self._ladders, rungs, self._simplex.inside)
        branch_and_cut(program, self._run, self._run.raise_bound)

    def _within(self, most: float) -> RungSet:
        """The rungs whose reduced cost is at most `most`, and leaves room under the best total."""
        duals, total = self._simplex.best, self._run.total
        assert duals is not None
        allowance = min(most, total * (1 + PROOF_TOLERANCE) - duals.bound)
        chosen = self._ladders.select(duals.reduced <= allowance)
        return RungSet.of(chosen.tails(), chosen.cost)
