"""Proving a small network's total optimal on one-way links.

The simplex method solves the cut LP. Its rounded solution seeds EM, and its duals begin the
branching.
"""

import functools
from collections.abc import Callable

import numpy as np

from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.zero_half import ZeroHalfCuts
from gpu_em.lp.exact.simplex import Duals, Simplex
from gpu_em.lp.pricing.evidence import CutEvidence
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.lp.branching import Branching
from gpu_em.requirements.one_way.lp.program import connects
from gpu_em.requirements.one_way.lp.separation import exactly_violated_cuts
from gpu_em.requirements.one_way.search.improve import OneWaySearch
from gpu_em.runtime.arrays import Floats, Ints, inverse
from gpu_em.runtime.run_state import Run

PROMISING = 1.0  # EM keeps the rungs whose reduced cost is under this many mean powers


class CutProver:
    """`ladders` are the complete ones, with the model's numbers. Inside, node k is `order[k]`.

    The LP begins with `cuts`, which include those of the leaves.
    """

    def __init__(self, ladders: Ladders, order: Ints, cuts: Cuts, run: Run) -> None:
        self._ladders = ladders = ladders.with_silent_leaves().renumbered(order)
        self._order, self._place, self._run = order, inverse(order), run
        rng = np.random.default_rng(run.options.seed)
        separate = functools.partial(exactly_violated_cuts, rng=rng)
        self._simplex = Simplex(ladders, run.best()[0][order], separate, run.tuning)
        self._simplex.add_rows(cuts)

    def relax(self, stopped: Callable[[], bool]) -> None:
        self._run.stage = "bounding"
        self._simplex.solve(stopped, self._claim)

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        run, (best, total), rounded = self._run, self._run.best(), self._ladders.floor()
        np.maximum.at(rounded, *self._simplex.support())
        top = np.maximum(best[self._order], rounded)
        np.maximum.at(top, *self._branching().rungs_within(PROMISING * total / len(best)))
        trimmed, rounded = self._ladders.up_to(top).renumbered(self._place), rounded[self._place]
        if not connects(trimmed, rounded):  # the LP was stopped early
            rounded = np.maximum(best, rounded)
        starts, search = [best], OneWaySearch(run.tuning, run.stop)
        while len(starts) <= count and not run.stopped():
            starts.append(search.polish(trimmed, rounded, (run.options.seed or 0, len(starts))))
            run.offer(starts[-1])
        return trimmed, starts

    def finish(self, solutions: Callable[[], list[Floats]]) -> None:
        self._branching().finish(solutions)

    def _claim(self, duals: Duals) -> None:
        evidence = CutEvidence(
            duals.bound, self._order, self._ladders.leaf, duals.cuts, duals.values
        )
        self._run.claim(duals.bound, evidence)

    def _branching(self) -> Branching:
        simplex, duals = self._simplex, self._simplex.best
        assert duals is not None
        rows, support = ZeroHalfCuts.plain(simplex.cuts), simplex.support()
        return Branching(
            self._ladders, self._order, duals.bound, duals.reduced, rows, support, self._run
        )
