"""What a requirement supplies. Nothing that is handed one asks which it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Floats

if TYPE_CHECKING:
    from gpu_em.exact.protocols import CoveringRows
    from gpu_em.network.exits import ExitFinder
    from gpu_em.network.spanning import Skeleton
    from gpu_em.relaxation.protocols import Formulation, Setting
    from gpu_em.search.local_search import LocalSearch


@dataclass(frozen=True, kw_only=True)
class Solvers:
    baseline: Callable[[Model, ExitFinder], Skeleton]  # raises InfeasibleError, with the cause
    search: LocalSearch
    rows: CoveringRows
    formulation: Callable[[Setting], Formulation]


@dataclass(frozen=True, kw_only=True)
class Requirement:
    """`solvers` is a function, so that checking an answer loads none of their code."""

    flaw: Callable[[Model, Floats], str | None]  # why these powers fail, or None if they hold
    solvers: Callable[[], Solvers]
