"""On average, a given share of the nodes must reach a gateway over two-way links that fade."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.network.model import Model
from gpu_em.requirements.bases import Basis
from gpu_em.requirements.hop_limit.limit import Limit
from gpu_em.requirements.hop_limit.requirement import HopLimit
from gpu_em.requirements.reach.goal import Goal
from gpu_em.requirements.requirement import Checking, Estimate, Requirement
from gpu_em.requirements.two_way.requirement import TwoWay
from gpu_em.runtime.arrays import Floats

if TYPE_CHECKING:
    from gpu_em.requirements.task import MakeTask

RESERVED_CHECKS = 1.6


@dataclass(frozen=True)
class Reach(Requirement):
    nominal: TwoWay | HopLimit  # what a node's way to a gateway must be like
    goal: Goal
    # By network and areas: the check, which keeps what it has found out about full power.
    _checks: dict[Any, Any] = dataclasses.field(default_factory=dict, compare=False, repr=False)

    links, baseline_name, variables_per_node = "two-way", "baseline", 0
    many_points_nodes, some_points_nodes = 600, 3_000  # beyond, more steps gain more than points

    @property
    def without_fading(self) -> Requirement:
        return self.nominal

    @property
    def placing(self) -> int:
        return self.nominal.placing

    def having_placed(self, count: int) -> Reach:
        nominal: Any = self.nominal.having_placed(count)
        return dataclasses.replace(self, nominal=nominal)

    @property
    def capacity(self) -> int | None:
        return self.nominal.capacity

    @property
    def hop_limit(self) -> int | None:
        return self.nominal.hop_limit

    @property
    def name(self) -> str:
        values = {"least_reach": self.goal.least_reach, **dataclasses.asdict(self.goal.fading)}
        given = "".join(
            f", {name} {value:g}" for name, value in values.items() if value is not None
        )
        return f"reach {self.goal.reach:g}{self.nominal.name.removeprefix(self.links)}{given}"

    @property
    def claim(self) -> str:
        return f"have a reach of {self.goal.reach:g} or more together,"

    def admit(self, model: Model) -> None:
        self.nominal.admit(model)
        self.goal.fading.admit(model)

    def flaw(self, model: Model, links: LinkGraph) -> str | None:
        """No link need work when nothing fades."""
        return (
            self.nominal.flaw(model, links) if self.hop_limit and not len(model.gateways) else None
        )

    def estimate(self, model: Model, settings: Floats, checking: Checking) -> Estimate:
        from gpu_em.requirements.reach.check import ReachCheck

        key = model.hash, None if checking.areas is None else checking.areas.tobytes()
        if key not in self._checks:
            self._checks[key] = ReachCheck(model, self.goal, self.hop_limit or 0, checking)
        return self._checks[key].estimate(settings, checking)

    def finishing_seconds(self, nodes: int) -> float:
        """Leave time for one check, and for a shorter one of a louder plan if that fails."""
        seconds = RESERVED_CHECKS * self.goal.checking_seconds + super().finishing_seconds(nodes)
        return min(seconds, self.goal.seconds / 3)

    def advice(self, hops: int, to_gateway: bool) -> str | None:
        return self.nominal.advice(hops, to_gateway)

    def describe(self, groups: int | None, critical: int | None, gateways: Sequence[str]) -> str:
        return "two-way, and they fade"

    def refusal(self, method: str) -> str | None:
        if method in ("exact", "paper", "incremental"):
            return f"method {method} knows no fading, so it can't plan for a reach; use auto"
        return None

    def bases(self) -> Mapping[str, Basis]:
        return {}

    def task(self) -> MakeTask:
        from gpu_em.requirements.reach.check import load_code
        from gpu_em.requirements.reach.task import reach_task

        load_code()
        limit = Limit(self.hop_limit or 0, self.placing, False, self.capacity or 0)
        return functools.partial(reach_task, self.goal, limit)
