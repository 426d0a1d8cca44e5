"""From the first-order method's duals to a proof: leave out what can't pay, and branch."""

from collections.abc import Callable

import numpy as np

from gpu_em.lp.cuts.crossing import price_arcs
from gpu_em.lp.exact.branch_and_cut import branch_until_proven
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.both_ways.links import Links
from gpu_em.requirements.both_ways.rows.bound import Bound
from gpu_em.requirements.both_ways.rows.program import LinkProgram
from gpu_em.runtime.arrays import Floats, inverse, owners
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers

ALLOWANCE = 1 + 1e-7  # over the best total, for the rounding of the prices


class LinkProver:
    """`ladders` are the complete ones."""

    def __init__(self, ladders: Ladders, run: Run, handover: Bound) -> None:
        self._run, self._bound, duals = run, handover, handover.duals
        self._ladders = ladders = ladders.renumbered(duals.order)
        chains, prices, tails = duals.variables.chains, handover.prices, ladders.tails()
        holder = owners(chains.start)
        below = RungSet(holder, chains.powers).places(tails, np.nextafter(ladders.cost, np.inf)) - 1
        gains = np.append(chains.powers - prices.rungs, 0.0)
        near = ladders.cost - np.where(below >= chains.start[tails], gains[below], 0.0)
        far = price_arcs(*duals.credits(), ladders, Workers(1)) - prices.gained[tails]
        reduced = np.where(ladders.cost <= duals.horizons[tails], near, far)
        reduced -= np.minimum(prices.near, handover.far)[tails]
        for arcs in np.split(reduced, ladders.start[1:-1]):  # any higher rung serves an arc too
            arcs[::-1] = np.minimum.accumulate(arcs[::-1])
        self._reduced = reduced.clip(min=0)

    def relax(self, stopped: Callable[[], bool]) -> None:
        """The first-order method has done that."""

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        best = self._run.best()[0]
        return self._useful(best).renumbered(inverse(self._bound.duals.order)), [best]

    def finish(self, solutions: Callable[[], list[Floats]]) -> None:
        duals = self._bound.duals
        rest = duals.variables.paths, duals.mixed, duals.order
        branch_until_proven(lambda best: LinkProgram(self._useful(best), *rest), self._run)

    def _useful(self, best: Floats) -> Ladders:
        """The links of the best solution, and of any that is as good."""
        allowance, ladders = ALLOWANCE * best.sum() - self._bound.bound, self._ladders
        on = ladders.cost <= best[self._bound.duals.order][ladders.tails()]
        kept = on | (self._reduced <= allowance)
        links, on, reduced = Links.of(ladders.select(kept)), on[kept], self._reduced[kept]
        useful = (on & on[links.twin]) | (reduced + reduced[links.twin] <= allowance)
        return links.ladders.select(useful & (links.twin >= 0))
