"""The parts that solve for one-way links. Those on HiGHS and SCIP load slowly, and so on demand."""

import functools
from typing import Any

from gpu_em.lp.exact.protocols import CoveringRows, Proving
from gpu_em.network.graph.candidates import candidate_ladders
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.requirements.attaching import with_leaves
from gpu_em.requirements.one_way.baseline import build_baseline
from gpu_em.requirements.one_way.lp.cuts import cluster_cuts, leaving, priced
from gpu_em.requirements.one_way.lp.formulation import CutFormulation
from gpu_em.requirements.one_way.lp.program import CutProgram, connects
from gpu_em.requirements.one_way.lp.separation import violated_cuts
from gpu_em.requirements.one_way.search.clusters import choose_bridges
from gpu_em.requirements.one_way.search.improve import gather, improve, polish, prune
from gpu_em.requirements.requirement import Solvers
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import Run
from gpu_em.search.local_search import LocalSearch


def _candidates(
    model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None
) -> Ladders:
    return candidate_ladders(model, finder, base, initial).with_silent_leaves()


def _recombine(*arguments: Any) -> Floats:
    from gpu_em.requirements.one_way.lp.recombine import recombine

    return recombine(*arguments)


def _prover(ladders: Ladders, run: Run, handover: Any) -> Proving:
    from gpu_em.lp.exact.prover import Prover

    return Prover(ROWS, SOLVERS.search, ladders.with_silent_leaves(), run, handover)


ROWS = CoveringRows(cluster_cuts, violated_cuts, leaving, priced, connects, CutProgram)
SOLVERS = Solvers(
    baseline=functools.partial(with_leaves, baseline=build_baseline, paths=1, two_way=False),
    candidates=_candidates,
    search=LocalSearch(choose_bridges, improve, gather, polish, prune, _recombine),
    formulation=CutFormulation,
    prover=_prover,
    proves_alone=True,
    lp_seconds=lambda base: 7e-5 * len(base.powers),
)
