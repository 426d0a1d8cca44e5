"""Proving a total optimal on one-way links.

The simplex method solves the cut LP. Its rounded solution seeds EM. Reduced-cost fixing then rules
out each rung that would lift the bound above the best total, and branch and cut searches the rest.
"""

import functools
from collections.abc import Callable

import numpy as np

from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.exact.branch_and_cut import branch_and_cut, branch_until_proven
from gpu_em.lp.exact.simplex import Duals, Simplex
from gpu_em.lp.pricing.evidence import CutEvidence
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.program import CutProgram, connects
from gpu_em.requirements.one_way.lp.separation import exactly_violated_cuts
from gpu_em.requirements.one_way.search.improve import OneWaySearch
from gpu_em.runtime.arrays import Floats, Ints, inverse
from gpu_em.runtime.run_state import PROOF_TOLERANCE, Run

PROMISING = 1.0  # EM keeps the rungs whose reduced cost is under this many mean powers
RECOMBINATION_NODES = 50  # of the branching tree: the gain comes early or not at all


class CutProver:
    """`ladders` are the complete ones, with the model's numbers. Inside, node k is `order[k]`.

    The LP begins with `cuts`, which include those of the leaves, and with any `rungs`.
    """

    def __init__(
        self, ladders: Ladders, order: Ints, cuts: Cuts, rungs: RungSet | None, run: Run
    ) -> None:
        self._ladders = ladders = ladders.with_silent_leaves().renumbered(order)
        self._order, self._place, self._run = order, inverse(order), run
        rng = np.random.default_rng(run.options.seed)
        separate = functools.partial(exactly_violated_cuts, rng=rng)
        self._simplex = Simplex(ladders, run.best()[0][order], separate, run.tuning)
        if rungs:
            self._simplex.add_columns(*rungs)
        self._simplex.add_rows(cuts)

    def relax(self, stopped: Callable[[], bool]) -> None:
        self._run.stage = "bounding"
        self._simplex.solve(stopped, self._claim)

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        run, (best, total), rounded = self._run, self._run.best(), self._ladders.floor()
        np.maximum.at(rounded, *self._simplex.support())
        top = np.maximum(best[self._order], rounded)
        np.maximum.at(top, *self._rungs_within(PROMISING * total / len(best)))
        trimmed, rounded = self._ladders.up_to(top).renumbered(self._place), rounded[self._place]
        if not connects(trimmed, rounded):  # the LP was stopped early
            rounded = np.maximum(best, rounded)
        starts, search = [best], OneWaySearch(run.tuning, run.stop)
        while len(starts) <= count and not run.stopped():
            starts.append(search.polish(trimmed, rounded, (run.options.seed or 0, len(starts))))
            run.offer(starts[-1])
        return trimmed, starts

    def finish(self, solutions: Callable[[], list[Floats]]) -> None:
        self._run.stage = "branching"
        if not self._run.stopped():
            self._recombine([each[self._order] for each in solutions()])
        branch_until_proven(lambda best: self._program(self._rungs_within(np.inf), best), self._run)

    def _claim(self, duals: Duals) -> None:
        evidence = CutEvidence(
            duals.bound, self._order, self._ladders.leaf, duals.cuts, duals.values
        )
        self._run.claim(duals.bound, evidence)

    def _recombine(self, solutions: list[Floats]) -> None:
        """Seek the best mix of the rungs that these solutions and the LP use."""
        found = self._simplex.support().union(RungSet.used_by(*solutions, self._ladders.floor()))
        useful, nodes = self._rungs_within(np.inf), self._ladders.nodes
        rungs = found.select(useful.holds(found))
        if 2 * (len(rungs.nodes) - nodes) < len(useful.nodes) - nodes:  # else it is no easier
            program = self._program(rungs, self._run.best()[0])
            branch_and_cut(program, self._run, None, RECOMBINATION_NODES)

    def _program(self, rungs: RungSet, best: Floats) -> CutProgram:
        rungs = rungs.union(RungSet.used_by(best[self._order]))
        return CutProgram(self._ladders, rungs, self._simplex.cuts, self._order)

    def _rungs_within(self, most: float) -> RungSet:
        """Those whose reduced cost is at most `most`, and keeps the bound under the best total."""
        duals = self._simplex.best
        assert duals is not None
        most = min(most, self._run.total * (1 + PROOF_TOLERANCE) - duals.bound)
        chosen = self._ladders.select(duals.reduced <= most)
        return RungSet.of(chosen.tails(), chosen.cost)
