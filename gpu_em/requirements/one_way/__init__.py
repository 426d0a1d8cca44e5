"""Strong connectivity: every node reaches every other, over links that may work one way alone."""

from typing import Any

from gpu_em.requirements.one_way.check import flaw
from gpu_em.requirements.requirement import Requirement, Solvers
from gpu_em.runtime.arrays import Floats


def _recombine(*arguments: Any) -> Floats:
    from gpu_em.requirements.one_way.rows.recombine import recombine  # loading SCIP takes a while

    return recombine(*arguments)


def _solvers() -> Solvers:
    from gpu_em.exact.protocols import CoveringRows
    from gpu_em.requirements.one_way.baseline import skeleton
    from gpu_em.requirements.one_way.rows.cuts import cluster_cuts, leaving, priced
    from gpu_em.requirements.one_way.rows.formulation import CutFormulation
    from gpu_em.requirements.one_way.rows.program import CutProgram, connects
    from gpu_em.requirements.one_way.rows.separation import violated_cuts
    from gpu_em.requirements.one_way.search.clusters import choose_bridges
    from gpu_em.requirements.one_way.search.improve import gather, improve, polish, prune
    from gpu_em.search.local_search import LocalSearch

    return Solvers(
        baseline=skeleton,
        search=LocalSearch(choose_bridges, improve, gather, polish, prune, _recombine),
        rows=CoveringRows(cluster_cuts, violated_cuts, leaving, priced, connects, CutProgram),
        formulation=CutFormulation,
    )


ONE_WAY = Requirement(flaw=flaw, solvers=_solvers)
