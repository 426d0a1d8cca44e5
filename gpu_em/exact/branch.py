"""Branch and cut on SCIP, over a chosen set of rungs.

A variable says that a node stands on a rung or higher, and costs the step up from the rung below.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, SCIP_RESULT

from gpu_em.arrays import Flags, Floats, Ints, first_of_runs
from gpu_em.exact.cuts import leaving, unmet
from gpu_em.exact.relaxation import solver_scale
from gpu_em.exact.separation import Mixture, violated_cuts
from gpu_em.network.connectivity import components
from gpu_em.network.ladders import Ladders
from gpu_em.run import PROOF_TOLERANCE, Run

SOLVER_SLACK = 5e-7  # in the solver's units: what its tolerances could hide, taken off each bound
SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,  # these reason from the rows at hand, and most cuts are not at hand
    "misc/allowstrongdualreds": False,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "presolving/maxrestarts": 0,
    "separating/zerohalf/freq": 1,  # odd cycles of cuts make most of the gap that the LP leaves
    "branching/pscost/priority": 100_000,  # strong branching takes longer than the nodes it saves
    "lp/scaling": 0,  # the rows hold only 1 and -1
    "lp/presolving": False,
}


class Rungs:
    """The rungs that a solution may use: `nodes` and `powers`, sorted, one at least per node."""

    def __init__(self, ladders: Ladders, nodes: Ints, powers: Floats) -> None:
        first = first_of_runs(nodes)
        self.floor = powers[first]
        self.nodes, self.powers = nodes[~first], powers[~first]
        self.steps = np.diff(powers, prepend=0.0)[~first]
        self.follows = ~first_of_runs(self.nodes)  # whether the rung below is a variable too
        self.ladders = ladders.up_to(self.solution(np.ones(len(self.nodes))))

    def solution(self, standing: Floats) -> Floats:
        powers = self.floor.copy()
        np.maximum.at(powers, self.nodes[standing > 0.5], self.powers[standing > 0.5])
        return powers

    def mixture(self, standing: Floats) -> Mixture:
        higher = np.roll(np.where(self.follows, standing, 0.0), -1)
        return Mixture(self.nodes, self.powers, standing - higher)

    def connects(self, powers: Floats) -> bool:
        on = self.ladders.up_to(powers)
        return not components(on.nodes, on.tails(), on.head).any()

    def rows(self, inside: Flags) -> list[Ints]:
        """For each cut that the floor does not leave, each node's lowest variable that does."""
        inside = unmet(self.ladders, self.floor, inside)
        left = leaving(self.ladders, self.nodes, self.powers, inside)
        left[1:] &= ~(left[:-1] & self.follows[1:, None])
        return [np.flatnonzero(column) for column in np.ascontiguousarray(left.T)]


def branch_and_cut(
    rungs: Rungs,
    inside: Flags,
    run: Run,
    bounded: Callable[[float], None] | None = None,
    most_nodes: int = -1,
) -> None:
    """Offer `run` the best solution on these rungs, if it beats the best so far.

    `bounded` is told totals below which these rungs hold no solution. `inside` are cuts to begin
    with.
    """
    model = pyscipopt.Model()
    model.hideOutput()
    # SCIP's heuristics, and all of its separators but one, are not worth their time here.
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setParams({**SETTINGS, "limits/totalnodes": most_nodes})
    tree = _Tree(model, rungs, run, bounded)
    for row in rungs.rows(inside):
        if run.stopped():
            return
        model.addCons(pyscipopt.quicksum(tree.variables[index] for index in row) >= 1)
    model.includeConshdlr(
        _Connectivity(tree),
        "connectivity",
        "some node leaves every cut",
        sepapriority=1_000_000,
        enfopriority=-1,
        chckpriority=-5_000_000,
        sepafreq=1,
        needscons=False,
    )
    model.includeEventhdlr(_Watch(tree), "watch", "shares totals, bounds and the stop")
    try:
        tree.exchange()
        model.optimizeNogil()
        if tree.failure:
            raise tree.failure
        tree.hand_in()
        if model.getStatus() in ("optimal", "infeasible"):
            tree.report_bound(exhausted=True)
    finally:
        model.free()


class _Tree:
    """The model's variables, and its dealings with the rest of the run."""

    def __init__(
        self, model: Any, rungs: Rungs, run: Run, bounded: Callable[[float], None] | None
    ) -> None:
        self.model, self.rungs, self.run, self._bounded = model, rungs, run, bounded
        self.chance = np.random.default_rng(run.options.seed)
        self.failure: Exception | None = None
        self._base, self._limit = math.fsum(rungs.floor), math.inf
        self._scale = solver_scale(run.total, rungs.ladders.floor())
        self.variables = [model.addVar(vtype="B", obj=step) for step in rungs.steps * self._scale]
        for index in np.flatnonzero(rungs.follows):
            model.addCons(self.variables[index] <= self.variables[index - 1])

    def values(self, solution: Any) -> Floats:
        return np.array([self.model.getSolVal(solution, each) for each in self.variables])

    def hand_in(self) -> None:
        if self.model.getNSols():
            powers = self.rungs.solution(self.values(self.model.getBestSol()))
            if self.rungs.connects(powers):
                self.run.offer(powers)

    def exchange(self) -> None:
        """Seek only what beats the best total, whoever found it."""
        limit = (self.run.total * (1 - PROOF_TOLERANCE / 10) - self._base) * self._scale
        if limit < self._limit:
            self._limit = limit
            self.model.setObjlimit(limit)

    def report_bound(self, exhausted: bool = False) -> None:
        if self._bounded:
            dual = math.inf if exhausted else self.model.getDualbound()
            least = min(min(dual, self._limit) / self._scale + self._base, self.run.total)
            self._bounded(least - SOLVER_SLACK / self._scale)

    def guarded(self, action: Callable[[], Any], otherwise: Any) -> Any:
        """An exception can't pass through SCIP, so it is kept for later and the solve is ended."""
        try:
            return action()
        except Exception as error:
            self.failure = error
            return otherwise
        finally:
            if self.failure or self.run.stopped():
                self.model.interruptSolve()


class _Watch(pyscipopt.Eventhdlr):
    def __init__(self, tree: _Tree) -> None:
        self._tree = tree

    def eventinit(self) -> None:
        for kind in (SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.NODEFOCUSED):
            self.model.catchEvent(kind, self)

    def eventexec(self, event: Any) -> None:
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            self._tree.guarded(self._tree.hand_in, None)
        else:
            self._tree.guarded(self._tree.report_bound, None)


class _Connectivity(pyscipopt.Conshdlr):
    def __init__(self, tree: _Tree) -> None:
        self._tree = tree

    def conslock(self, _: Any, kind: Any, down: int, up: int) -> None:
        for variable in self._tree.variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), kind, down, up)

    def conscheck(self, _: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        return self._answer(lambda: self._check(solution, SCIP_RESULT.INFEASIBLE))

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self._answer(lambda: self._check(None, SCIP_RESULT.SOLVELP))

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._answer(lambda: self._separate(SCIP_RESULT.FEASIBLE))

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._answer(lambda: self._separate(SCIP_RESULT.DIDNOTFIND), SCIP_RESULT.DIDNOTRUN)

    def _answer(
        self, action: Callable[[], Any], otherwise: Any = SCIP_RESULT.INFEASIBLE
    ) -> dict[str, Any]:
        return {"result": self._tree.guarded(action, otherwise)}

    def _check(self, solution: Any, otherwise: Any) -> Any:
        rungs = self._tree.rungs
        connected = rungs.connects(rungs.solution(self._tree.values(solution)))
        return SCIP_RESULT.FEASIBLE if connected else otherwise

    def _separate(self, otherwise: Any) -> Any:
        tree, rungs, model = self._tree, self._tree.rungs, self.model
        tree.exchange()
        tree.report_bound()
        standing = tree.values(None)
        cuts = violated_cuts(rungs.ladders, rungs.floor, rungs.mixture(standing), tree.chance)
        result = otherwise
        for indices in rungs.rows(cuts) if cuts.shape[1] else ():
            if standing[indices].sum() > 1 - 1e-4:
                continue
            row = model.createEmptyRowUnspec("cut", lhs=1.0, local=False, removable=True)
            model.cacheRowExtensions(row)
            for index in indices:
                model.addVarToRow(row, tree.variables[index], 1.0)
            model.flushRowExtensions(row)
            infeasible = model.addCut(row, forcecut=True)
            model.addPoolCut(row)
            model.releaseRow(row)
            if infeasible:
                return SCIP_RESULT.CUTOFF
            result = SCIP_RESULT.SEPARATED
        return result
