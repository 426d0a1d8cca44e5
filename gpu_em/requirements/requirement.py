"""What a requirement supplies. Nothing that is handed one asks which it is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats

if TYPE_CHECKING:
    from gpu_em.lp.exact.protocols import Proving
    from gpu_em.lp.first_order.protocols import Formulation, LpInputs
    from gpu_em.network.graph.nearest import NeighbourFinder
    from gpu_em.network.graph.spanning import Baseline
    from gpu_em.network.ladders import Ladders
    from gpu_em.runtime.run_state import Run
    from gpu_em.search.local_search import LocalSearch


@dataclass(frozen=True, kw_only=True)
class Solvers:
    baseline: Callable[[Model, NeighbourFinder], Baseline]  # raises InfeasibleError, with the cause
    candidates: Callable[[Model, NeighbourFinder, Baseline, Floats | None], Ladders]
    search: LocalSearch
    formulation: Callable[[LpInputs], Formulation]
    prover: Callable[[Ladders, Run, Any], Proving]  # on complete ladders, from a handover
    proves_alone: bool  # whether the prover has an LP of its own, and so needs no handover
    lp_seconds: Callable[[Baseline], float]  # on two cores: with less, the LP gives no answer
    rough: Callable[[LpInputs], Formulation] | None = None  # a weaker LP, where that one is slow


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """`solvers` is a function, so that checking an answer loads none of their code."""

    name: str
    claim: str  # completes "all the nodes ..."
    baseline_name: str
    one_way_links: bool  # whether they count
    flaw: Callable[[Model, LinkGraph], str | None]  # why these links fail, or None if they hold
    solvers: Callable[[], Solvers]
    # Certificates that only this requirement or a stricter one accepts: the bound that each shows.
    bases: Mapping[str, Callable[[Model, dict[str, Any]], float]]
