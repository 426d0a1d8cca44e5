"""The parts that a requirement supplies to the methods, for one run."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from gpu_em.lp.exact.protocols import Prover
from gpu_em.lp.first_order.protocols import Formulation, LpInputs
from gpu_em.lp.pricing.evidence import TreeEvidence
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline, tree_bound
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run
from gpu_em.search.local_search import LocalSearch


class Solvers(ABC):
    search: LocalSearch
    searches_first: bool  # whether its LP is so slow that a searched answer should come before it

    def __init__(self, run: Run) -> None:
        self.run = run

    @abstractmethod
    def baseline(self, model: Model, finder: NeighbourFinder) -> Baseline:
        """A solution, if there is any. Otherwise it raises InfeasibleError, with the cause."""

    def first_bound(self, model: Model, finder: NeighbourFinder, base: Baseline) -> TreeEvidence:
        """In about linear time. The spanning tree's holds wherever all nodes must connect."""
        return TreeEvidence(tree_bound(model, finder, base.tree))

    @abstractmethod
    def candidates(
        self, model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None
    ) -> Ladders:
        """The promising arcs, which include those of the baseline and of `initial`."""

    def weak_formulation(self, inputs: LpInputs) -> Formulation | None:
        """A quick LP with a looser bound, if one is worth solving first."""
        return None

    @abstractmethod
    def formulation(self, inputs: LpInputs) -> Formulation: ...

    @abstractmethod
    def lp_seconds(self, base: Baseline) -> float:
        """With less time than this, the first-order LP gives no answer."""

    def simplex_prover(self, model: Model, base: Baseline) -> Callable[[Ladders], Prover] | None:
        """Makes a prover that solves its own LP on the complete ladders, if there is one."""
        return None
