"""What a requirement supplies. Nothing that is handed one asks which it is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.network.model import Model

if TYPE_CHECKING:
    from gpu_em.requirements.solvers import Solvers
    from gpu_em.runtime.run_state import Run


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """`solvers` is a function, so that checking an answer loads none of their code."""

    name: str
    claim: str  # completes "all the nodes ..."
    baseline_name: str
    one_way_links: bool  # whether they count
    flaw: Callable[[Model, LinkGraph], str | None]  # why these links fail, or None if they hold
    solvers: Callable[[Run], Solvers]
    # Certificates that only this requirement or a stricter one accepts: the bound that each shows.
    bases: Mapping[str, Callable[[Model, dict[str, Any]], float]]
