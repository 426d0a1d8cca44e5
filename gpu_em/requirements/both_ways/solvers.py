"""The parts that solve for one path or for two."""

import math

from gpu_em.lp.first_order.protocols import Formulation, LpInputs
from gpu_em.network.graph.candidates import candidate_ladders
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.requirements.attaching import Builder, with_leaves
from gpu_em.requirements.both_ways.bridges import is_clustered
from gpu_em.requirements.both_ways.ends.tree import TreeFormulation
from gpu_em.requirements.both_ways.ends.twice import TwiceFormulation
from gpu_em.requirements.both_ways.links import candidate_links
from gpu_em.requirements.both_ways.rows.formulation import LinkFormulation
from gpu_em.requirements.both_ways.search.improve import LinkSearch
from gpu_em.requirements.solvers import Solvers
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run

ALL_LINKS = 200  # nodes: a larger network has too many links between its clusters to list them


class LinkSolvers(Solvers):
    searches_first = True

    def __init__(self, run: Run, build_baseline: Builder, paths: int) -> None:
        super().__init__(run)
        self.search = LinkSearch(run.tuning, run.stop, paths)
        self._build_baseline, self._paths = build_baseline, paths

    def baseline(self, model: Model, finder: NeighbourFinder) -> Baseline:
        return with_leaves(model, finder, self._build_baseline, self._paths, two_way=True)

    def candidates(
        self, model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None
    ) -> Ladders:
        return candidate_links(model, finder, base, initial)

    def weak_formulation(self, inputs: LpInputs) -> Formulation | None:
        tuning, nodes = self.run.tuning, len(inputs.model)
        if nodes <= tuning.weak_lp_nodes or self.run.remaining() < tuning.weak_lp_seconds * nodes:
            return None
        arcs = candidate_ladders(inputs.model, inputs.finder, inputs.base).with_silent_leaves()
        weak = (TreeFormulation, TwiceFormulation)[self._paths - 1](inputs._replace(ladders=arcs))
        weak.pace = weak.pace._replace(leisure=0.03, most=0.35)
        return weak

    def formulation(self, inputs: LpInputs) -> Formulation:
        return LinkFormulation(inputs, self._paths)

    def lp_seconds(self, base: Baseline) -> float:
        if (nodes := len(base.powers)) > ALL_LINKS and is_clustered(base.powers):
            return math.inf
        return self.run.tuning.two_way_pace.seconds_per_node * nodes
