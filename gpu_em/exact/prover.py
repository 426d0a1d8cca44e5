"""The steps from a solution to a proof: the LP, its rounding, fixing, and branch and cut."""

from collections.abc import Callable

import numpy as np

from gpu_em.arrays import Flags, Floats
from gpu_em.exact.branch import Rungs, branch_and_cut
from gpu_em.exact.relaxation import Duals, Relaxation
from gpu_em.exact.separation import TRACE
from gpu_em.network.connectivity import components
from gpu_em.network.ladders import Ladders
from gpu_em.run import PROOF_TOLERANCE, Run
from gpu_em.search.improve import polish

PROMISING = 1.0  # the search keeps the rungs whose reduced cost is under this many mean powers
RECOMBINATION_NODES = 50  # of the branching tree: the gain comes early or not at all


class Prover:
    """`ladders` are the complete ones. `found` is told of each better LP bound."""

    def __init__(self, ladders: Ladders, run: Run, found: Callable[[Duals], None]) -> None:
        self._ladders, self._run, self._found = ladders, run, found
        self._relaxation = Relaxation(ladders, run.best()[0], run.options.seed or 0)

    def relax(self, stopped: Callable[[], bool]) -> None:
        self._run.stage = "bounding"
        self._relaxation.solve(stopped, self._found)

    def seeds(self, count: int) -> tuple[Ladders, list[Floats]]:
        """Ladders trimmed by reduced cost, and solutions on them: the best, then the LP rounded."""
        best, total = self._run.best()
        if self._run.stopped():
            return self._ladders, [best]
        mixture, rounded = self._relaxation.mixture, self._ladders.floor()
        used = mixture.shares > TRACE
        np.maximum.at(rounded, mixture.nodes[used], mixture.powers[used])
        top = np.maximum(best, rounded)
        nodes, powers = self._rungs(self._within(PROMISING * total / len(best)))
        np.maximum.at(top, nodes, powers)
        trimmed = self._ladders.up_to(top)
        on = trimmed.up_to(rounded)
        if components(on.nodes, on.tails(), on.head).any():  # the LP was stopped early
            rounded = np.maximum(best, rounded)
        starts = [best]
        while len(starts) < count and not self._run.stopped():
            key = (self._run.options.seed or 0, len(starts))
            starts.append(polish(trimmed, rounded, key, self._run.stop))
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

    def _recombine(self, solutions: list[Floats]) -> None:
        """Seek the best mix of the rungs that these solutions and the LP use."""
        mixture, every_node = self._relaxation.mixture, np.arange(self._ladders.nodes)
        used = (mixture.nodes + 1j * mixture.powers)[mixture.shares > TRACE]
        best = every_node + 1j * self._run.best()[0]
        found = [every_node + 1j * each for each in (*solutions, self._ladders.floor())]
        nodes, powers = self._rungs(self._within(np.inf))
        keys = np.intersect1d(np.concatenate([used, *found]), nodes + 1j * powers)
        keys = np.union1d(keys, best)
        if 2 * (len(keys) - len(best)) < len(nodes) - len(best):  # else the proof is no harder
            rungs = Rungs(self._ladders, keys.real.astype(np.int64), keys.imag)
            branch_and_cut(rungs, self._relaxation.inside, self._run, None, RECOMBINATION_NODES)

    def _branch(self) -> None:
        """Search all the rungs that a solution as good as the best could use."""
        best, _ = self._run.best()
        nodes, powers = self._rungs(self._within(np.inf))
        keys = np.union1d(nodes + 1j * powers, np.arange(len(best)) + 1j * best)
        rungs = Rungs(self._ladders, keys.real.astype(np.int64), keys.imag)
        branch_and_cut(rungs, self._relaxation.inside, self._run, self._run.raise_bound)

    def _within(self, most: float) -> Flags:
        """The arcs whose reduced cost is at most `most`, and leaves room under the best total."""
        duals, total = self._relaxation.best, self._run.total
        assert duals is not None
        return duals.reduced <= min(most, total * (1 + PROOF_TOLERANCE) - duals.bound)

    def _rungs(self, arcs: Flags) -> tuple[np.ndarray, Floats]:
        chosen = self._ladders.select(arcs)
        keys = np.unique(chosen.tails() + 1j * chosen.cost)
        return keys.real.astype(np.int64), keys.imag
