"""The parts that solve for one path or for two."""

import functools
from collections.abc import Callable
from typing import Any

from gpu_em.network.exits import ExitFinder
from gpu_em.network.model import Model
from gpu_em.network.spanning import Skeleton
from gpu_em.requirements.attaching import with_leaves
from gpu_em.requirements.both_ways.links import candidate_links
from gpu_em.requirements.both_ways.rows.formulation import LinkFormulation
from gpu_em.requirements.both_ways.search.improve import LinkSearch
from gpu_em.requirements.one_way import solvers as one_way
from gpu_em.requirements.requirement import Solvers


def link_solvers(baseline: Callable[[Model, ExitFinder], Skeleton], paths: int) -> Solvers:
    return Solvers(
        baseline=functools.partial(with_leaves, baseline=baseline, paths=paths, two_way=True),
        candidates=candidate_links,
        search=LinkSearch(paths).parts(),
        formulation=functools.partial(LinkFormulation, paths=paths),
        prover=_prover,
        proves_alone=False,
        lp_seconds=1.5e-3,
        weaker=one_way.SOLVERS,
    )


def _prover(*arguments: Any) -> Any:
    from gpu_em.requirements.both_ways.rows.prover import LinkProver  # loading SCIP takes a while

    return LinkProver(*arguments)
