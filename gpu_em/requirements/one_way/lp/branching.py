"""Proving a total optimal on one-way links, from a dual solution of the cut LP.

Reduced-cost fixing rules out each rung that would lift the bound above the best total, and branch
and cut searches the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpu_em.lp.cuts.zero_half import ZeroHalfCuts
from gpu_em.lp.exact.branch_and_cut import branch_and_cut, branch_until_proven
from gpu_em.lp.exact.protocols import Prover
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.program import CutProgram
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.run_state import PROOF_TOLERANCE, Run

RECOMBINATION_NODES = 50  # of the branching tree: the gain comes early or not at all


@dataclass(frozen=True)
class Branching(Prover):
    """Node k of the ladders, the rows and the rungs is node `order[k]` of a solution."""

    ladders: Ladders  # complete, with silent leaves
    order: Ints
    bound: float
    reduced: Floats  # for each arc, what standing on the rung that it ends adds to the bound
    rows: ZeroHalfCuts  # to begin with; they include the cuts of the leaves
    support: RungSet  # the rungs that the LP's solution uses
    run: Run

    def finish(self, solutions: Callable[[], list[Floats]]) -> None:
        self.run.stage = "branching"
        if not self.run.stopped():
            self._recombine([each[self.order] for each in solutions()])
        branch_until_proven(lambda best: self._program(self.rungs_within(np.inf), best), self.run)

    def rungs_within(self, most: float) -> RungSet:
        """Those whose reduced cost is at most `most`, and keeps the bound under the best total."""
        most = min(most, self.run.total * (1 + PROOF_TOLERANCE) - self.bound)
        chosen = self.ladders.select(self.reduced <= most)
        return RungSet.of(chosen.tails(), chosen.cost)

    def _recombine(self, solutions: list[Floats]) -> None:
        """Seek the best mix of the rungs that these solutions and the LP use."""
        found = self.support.union(RungSet.used_by(*solutions, self.ladders.floor()))
        useful, nodes = self.rungs_within(np.inf), self.ladders.nodes
        rungs = found.select(useful.holds(found))
        if 2 * (len(rungs.nodes) - nodes) < len(useful.nodes) - nodes:  # else it is no easier
            program = self._program(rungs, self.run.best()[0])
            branch_and_cut(program, self.run, None, RECOMBINATION_NODES)

    def _program(self, rungs: RungSet, best: Floats) -> CutProgram:
        rungs = rungs.union(RungSet.used_by(best[self.order]))
        return CutProgram(self.ladders, rungs, self.rows, self.order)
