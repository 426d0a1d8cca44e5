"""The parts that solve for one-way links."""

from collections.abc import Callable

from gpu_em.lp.cuts.numbering import preorder
from gpu_em.lp.exact.protocols import Prover
from gpu_em.lp.first_order.protocols import Formulation, LpInputs
from gpu_em.network.graph.candidates import candidate_ladders, complete_ladders
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.requirements.attaching import with_leaves
from gpu_em.requirements.one_way.baseline import build_baseline
from gpu_em.requirements.one_way.lp.formulation import CutFormulation, first_cuts
from gpu_em.requirements.one_way.search.improve import OneWaySearch
from gpu_em.requirements.solvers import Solvers
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run


class OneWaySolvers(Solvers):
    searches_first = False

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.search, self.pace = OneWaySearch(run.tuning, run.stop), run.tuning.one_way_pace

    def baseline(self, model: Model, finder: NeighbourFinder) -> Baseline:
        return with_leaves(model, finder, build_baseline, paths=1, two_way=False)

    def candidates(
        self, model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None
    ) -> Ladders:
        return candidate_ladders(model, finder, base, initial).with_silent_leaves()

    def formulation(self, inputs: LpInputs) -> Formulation:
        return CutFormulation(inputs, self.candidates(*inputs[:3], None))

    def simplex_prover(self, model: Model, base: Baseline) -> Callable[[], Prover | None]:
        def prover() -> Prover | None:
            from gpu_em.requirements.one_way.lp.prover import CutProver  # SCIP is slow to load

            if not (complete := complete_ladders(model, self.run.stopped)):
                return None
            tree = preorder(base, model.leaves)
            near = complete.up_to(complete.cost_of_arc(self.run.tuning.near_columns))
            cuts = first_cuts(tree, near.renumbered(tree.order))
            return CutProver(complete, tree.order, cuts, self.run)

        return prover
