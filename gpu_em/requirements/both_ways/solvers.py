"""The parts that solve for one path or for two."""

import functools
import math
from collections.abc import Callable
from typing import Any

from gpu_em.lp.first_order.protocols import Formulation, LpInputs
from gpu_em.network.graph.candidates import candidate_ladders
from gpu_em.network.graph.nearest import NeighbourFinder
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.model import Model
from gpu_em.requirements.attaching import with_leaves
from gpu_em.requirements.both_ways.bridges import is_clustered
from gpu_em.requirements.both_ways.links import candidate_links
from gpu_em.requirements.both_ways.rows.formulation import LinkFormulation
from gpu_em.requirements.both_ways.search.improve import LinkSearch
from gpu_em.requirements.requirement import Solvers

ALL_LINKS = 200  # nodes: a larger network has too many links between its clusters to list them


def link_solvers(baseline: Callable[[Model, NeighbourFinder], Baseline], paths: int) -> Solvers:
    return Solvers(
        baseline=functools.partial(with_leaves, baseline=baseline, paths=paths, two_way=True),
        candidates=candidate_links,
        search=LinkSearch(paths).parts(),
        formulation=functools.partial(LinkFormulation, paths=paths),
        prover=_prover,
        proves_alone=False,
        lp_seconds=_lp_seconds,
        rough=functools.partial(_rough, paths=paths),
    )


def _lp_seconds(base: Baseline) -> float:
    nodes = len(base.powers)
    return math.inf if nodes > ALL_LINKS and is_clustered(base.powers) else 1.5e-3 * nodes


def _rough(inputs: LpInputs, paths: int) -> Formulation:
    from gpu_em.requirements.both_ways.ends.tree import TreeFormulation
    from gpu_em.requirements.both_ways.ends.twice import TwiceFormulation

    arcs = candidate_ladders(inputs.model, inputs.finder, inputs.base).with_silent_leaves()
    return (TreeFormulation, TwiceFormulation)[paths - 1](inputs._replace(ladders=arcs))


def _prover(*arguments: Any) -> Any:
    from gpu_em.requirements.both_ways.rows.prover import LinkProver  # loading SCIP takes a while

    return LinkProver(*arguments)
