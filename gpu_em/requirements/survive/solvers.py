"""The parts that solve for surviving."""

from gpu_em.lp.first_order.protocols import Formulation, LpInputs
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.requirements.attaching import with_leaves
from gpu_em.requirements.both_ways.links import candidate_links
from gpu_em.requirements.both_ways.search.improve import LinkSearch
from gpu_em.requirements.solvers import Solvers
from gpu_em.requirements.survive.baseline import build_baseline
from gpu_em.requirements.survive.lp.formulation import SurviveFormulation
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run


class SurviveSolvers(Solvers):
    searches_first = True

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.search, self.pace = LinkSearch(run.tuning, run.stop, paths=2), run.tuning.survive_pace

    def baseline(self, model: Model, finder: NeighbourFinder) -> Baseline:
        return with_leaves(model, finder, build_baseline, paths=2, two_way=True)

    def candidates(
        self, model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None
    ) -> Ladders:
        return candidate_links(model, finder, base, initial)

    def formulation(self, inputs: LpInputs) -> Formulation:
        return SurviveFormulation(inputs, self.candidates(*inputs[:3], None))
