"""The paper's ILP (eqs. 2 to 6) on SCIP. It is a yardstick only.

There is a cut constraint for every set of nodes, so they are added as they are found violated.
"""

import itertools
from typing import Any

import networkx as nx
import pyscipopt
from pyscipopt import SCIP_RESULT

from gpu_em.runtime.arrays import Floats


class _Cuts(pyscipopt.Conshdlr):
    def __init__(self, arcs: dict[tuple[int, int], Any], nodes: int) -> None:
        self._arcs, self._nodes = arcs, nodes

    def _parts(self, solution: Any) -> list[set[int]]:
        graph = nx.empty_graph(self._nodes, nx.DiGraph)
        values = {arc: self.model.getSolVal(solution, used) for arc, used in self._arcs.items()}
        graph.add_edges_from(arc for arc, value in values.items() if value > 0.5)
        parts = list(nx.strongly_connected_components(graph))
        return parts if len(parts) > 1 else []

    def conscheck(self, _: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE if self._parts(solution) else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        parts = self._parts(None)
        for part, side in itertools.product(parts, (0, 1)):
            crossing = [
                used
                for arc, used in self._arcs.items()
                if arc[side] in part and arc[1 - side] not in part
            ]
            self.model.addCons(pyscipopt.quicksum(crossing) >= 1)
        return {"result": SCIP_RESULT.CONSADDED if parts else SCIP_RESULT.FEASIBLE}

    consenfops = consenfolp

    def conslock(self, _: Any, kind: Any, down: int, up: int) -> None:
        for used in self._arcs.values():
            self.model.addVarLocksType(self.model.getTransformedVar(used), kind, down, up)


def solve_ilp(costs: Floats, seconds: float) -> float | None:
    """The optimum of a complete network, or None if it is not proven in time."""
    model, nodes = pyscipopt.Model(), len(costs)
    model.hideOutput()
    model.setParams({"limits/time": seconds, "misc/usesymmetry": 0})
    unit = costs.min(axis=1).mean()
    powers = [model.addVar(obj=1.0) for _ in range(nodes)]
    arcs = {arc: model.addVar(vtype="B") for arc in itertools.permutations(range(nodes), 2)}
    for arc, used in arcs.items():
        model.addCons(powers[arc[0]] >= costs[arc] / unit * used)
    for node, side in itertools.product(range(nodes), (0, 1)):
        model.addCons(pyscipopt.quicksum(arcs[arc] for arc in arcs if arc[side] == node) >= 1)
    last = {"enfopriority": -1, "chckpriority": -5_000_000, "needscons": False}
    model.includeConshdlr(_Cuts(arcs, nodes), "cuts", "eq. 4", **last)
    model.optimize()
    return model.getObjVal() * unit if model.getStatus() == "optimal" else None
