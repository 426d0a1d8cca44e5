"""What a requirement is: which powers count as a solution, and all that follows from that.

It is an immutable value. Nothing that is handed one asks which kind it is.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from gpu_em.checking.link_graph import LinkGraph
from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.requirements.bases import Basis
from gpu_em.runtime.arrays import Floats, Ints

if TYPE_CHECKING:
    from gpu_em.fading.site import FadingSite
    from gpu_em.lp.exact.compact import CompactProgram
    from gpu_em.requirements.task import MakeTask
    from gpu_em.runtime.run_state import Run

FINISHING_SECONDS_PER_NODE = 1.5e-5
FEWEST = -1  # as a number of gateways to place
# The most links that a message can travel. docs/sites.md has the details.
STACK_HOPS = {"Z-Wave": 5, "Meshtastic": 8, "Thread": 15, "Wi-SUN": 24, "Zigbee": 30}


class Checking(NamedTuple):
    """How to check a reach. The check chooses or builds whatever is missing."""

    scenarios: int | None = None
    site: FadingSite | None = None  # the network as a solve has already prepared it
    run: Run | None = None  # that solve, whose backend and time limit count
    # For a plan that has passed on so many other scenarios: it then fails only if it is refuted.
    to_refute: int = 0
    areas: Ints | None = None  # the gateway that each node is held to, if any are


class Estimate(NamedTuple):
    """Of a plan's reach, from scenarios that the search never saw."""

    reach: float
    interval: tuple[float, float]
    by_node: Floats
    scenarios: int
    flaw: str | None
    stand_in: str | None  # the relay that counts as the gateway, if there is none
    warnings: tuple[str, ...]
    rise_db: float  # by which a plan that has failed must rise as a whole, to pass the next check


@dataclass(frozen=True)
class Requirement(ABC):
    links: ClassVar[str]  # the kind that counts, as `--links` names it
    one_way_links: ClassVar[bool] = False  # whether they count
    baseline_name: ClassVar[str] = "spanning tree"
    variables_per_node: ClassVar[int]  # of its LP, roughly, to foresee whether a GPU pays
    many_points_nodes: ClassVar[int] = 3_000  # up to here, EM has time for a large population
    some_points_nodes: ClassVar[int] = 30_000  # and up to here, for more than two points

    @property
    @abstractmethod
    def name(self) -> str:
        """Totals are compared only under one name."""

    @property
    @abstractmethod
    def claim(self) -> str:
        """It completes "all the nodes ..."."""

    @abstractmethod
    def flaw(self, model: Model, links: LinkGraph) -> str | None:
        """Why the links that work fail the requirement, or None if they meet it."""

    @abstractmethod
    def bases(self) -> Mapping[str, Basis]:
        """The kinds of certificate whose bound holds for it: its own, and any weaker one's."""

    @abstractmethod
    def task(self) -> MakeTask:
        """Its code is loaded only now, so that checking an answer loads none of it."""

    @property
    def without_fading(self) -> Requirement:
        return self

    def estimate(self, model: Model, settings: Floats, checking: Checking) -> Estimate | None:
        """Check a requirement that holds only by chance."""
        return None

    def finishing_seconds(self, nodes: int) -> float:
        """Kept back from the time limit, to check the answer."""
        return FINISHING_SECONDS_PER_NODE * nodes

    @property
    def placing(self) -> int:
        """How many relays a solution makes gateways, or FEWEST."""
        return 0

    def having_placed(self, count: int) -> Requirement:
        """If it leaves the number of gateways open, the same with that settled."""
        return self

    @property
    def capacity(self) -> int | None:
        """How many other nodes may route to one gateway."""
        return None

    @property
    def hop_limit(self) -> int | None:
        return None

    def admit(self, model: Model) -> None:  # noqa: B027
        """Raises InputError if the network lacks something without which it means nothing."""

    def advice(self, hops: int, to_gateway: bool) -> str | None:
        """The summary's line on a plan whose longest way is too long for common mesh stacks."""
        exceeded = [f"{name} ({most})" for name, most in STACK_HOPS.items() if hops > most]
        if not exceeded:
            return None
        flags = "--max-hops" if to_gateway else "--max-hops, with --gateway or --place-gateways"
        return f"more hops than {', '.join(exceeded)} can make: set a limit with {flags}"

    def refusal(self, method: str) -> str | None:
        """Why this method can't solve for it, if so."""
        if method == "paper" and not self.one_way_links:
            return "the paper's method is for one-way links alone; use method auto or em"
        if method == "incremental" and self.name != self.links:
            return f"method incremental builds a plain tree, and can't plan for {self.name}"
        return None

    def integer_program(self, model: Model) -> CompactProgram:
        """A compact one, for another solver."""
        raise InputError(f"there is no compact integer program for {self.name}")

    def describe(self, groups: int | None, critical: int | None, gateways: Sequence[str]) -> str:
        """The summary's line on a plan's links, from its two-way components and its cut nodes."""
        if groups is None:
            return self.links
        if critical is None:
            advice = f"this falls into {groups:,} groups: use --links two-way"
            return f"{self.links}; if your radios acknowledge frames, {advice}"
        if critical:
            loss = f"the loss of any one of {critical:,} nodes would split it (see --survive)"
            return f"{self.links}; {loss}"
        survives = "the other nodes stay connected after the loss of any one"
        if len(gateways) == 1:
            survives += f", but {gateways[0]!r} is the only gateway: without it they reach none"
        if self.hop_limit:
            survives += "; the hop limit holds only while none has failed"
        return f"{self.links}; {survives}"
