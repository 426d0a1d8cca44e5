"""An answer as the final check, the writers and the plot take it."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpu_em.checking.link_graph import ArcBatch, LinkGraph
from gpu_em.checking.routes import followed, routes_flaw
from gpu_em.checking.topology import Topology, topology
from gpu_em.checking.traversal import BOTH, IN
from gpu_em.errors import InputError
from gpu_em.fading.site import most_central
from gpu_em.network.costs import ROUNDING, Arcs
from gpu_em.network.model import Model
from gpu_em.network.site import ROLE_NAMES
from gpu_em.requirements.requirement import Checking, Estimate, Requirement
from gpu_em.results.figures import Figures
from gpu_em.results.hops import Hops, carried, count_hops, hops_along
from gpu_em.results.links.horizon import beyond_horizon
from gpu_em.results.links.traced import for_plan
from gpu_em.results.node_records import link_margins, node_records
from gpu_em.results.uniform import uniform_total
from gpu_em.results.upkeep.changes import KINDS, Changes
from gpu_em.results.upkeep.old_plan import OldPlan
from gpu_em.runtime.arrays import Flags, Floats, Ints
from gpu_em.runtime.run_state import NO_NODES, Solution, Totals

MOST_LINKS = 20_000_000  # that a table or a graph will list: its file then takes some gigabytes
MOST_LINKS_AFTER_A_STOP = 1_000_000  # which take about a second to write
IDLE = "it serves no node, so its radio can be off"


class TooManyLinks(InputError):
    """More links work than an output will list."""


class Plan:
    """Its model has the placed gateways too.

    `baseline_arcs` are those of the solve's baseline, if it had more than one node. The `whole`
    network also has the nodes that were left out. A plan for a reach is `compared` as `Run` says.
    """

    def __init__(
        self,
        model: Model,
        solution: Solution,
        requirement: Requirement,
        baseline_arcs: Arcs | None = None,
        whole: Model | None = None,
        compared: dict[str, Totals] | None = None,
    ) -> None:
        self.solution, settings, self.placed = solution, solution.settings, solution.placed
        self.whole, self.left_out = whole or model, NO_NODES
        if len(self.whole) > len(model):
            planned = set(model.ids)
            self.left_out = np.flatnonzero([name not in planned for name in self.whole.ids])
        self._misplaced = self.placed[~model.sites[self.placed]]
        self.model = model = for_plan(model, requirement, solution).with_gateways(self.placed)
        self.settings, self.powers = settings, model.curves.powers_at(settings)
        self.requirement, self.compared = requirement, compared or {}
        self.estimate: Estimate | None = None
        self.reasons: dict[str, str] = {}  # by id, why a node was left out
        self.old: OldPlan | None = None  # that it keeps
        self.node_reach: Floats | None = None  # once it has been estimated
        self._stopped: Callable[[], bool] = lambda: False
        self._own_hops = None if solution.next_hops is None else hops_along(solution.next_hops)
        self._figures = Figures(
            horizon=lambda: beyond_horizon(model, settings, self.links, requirement.without_fading),
            hops=lambda: (
                self._own_hops or count_hops(self.links, model.gateways, requirement.one_way_links)
            ),
            topology=lambda: topology(self.links),
            uniform_total=lambda: (
                uniform_total(model, requirement, baseline_arcs, settings)
                if baseline_arcs and len(baseline_arcs[0])
                else float(self.powers.sum())
            ),
        )

    @functools.cached_property
    def links(self) -> LinkGraph:
        return LinkGraph.at(self.model, self.settings)

    def flaw(self, checking: Checking | None = None, is_held: bool = True) -> str | None:
        """Return why these settings are no solution, or None if they are one.

        Under a capacity, a reach counts each node's own gateway alone, if it `is_held` to that.
        """
        checking = checking or Checking()
        for node in self._misplaced:
            cause = (
                "is a leaf"
                if self.whole.leaves[self.whole.ids.index(self.model.ids[node])]
                else "is not marked can_be_gateway"
            )
            return f"node {self.model.ids[node]!r} {cause}, and can't be made a gateway"
        if flaw := self.requirement.flaw(self.model, self.links):
            return flaw
        if (capacity := self.requirement.capacity) and self.hops and self.hops.next_hop is not None:
            limits = self.requirement.hop_limit or 0, capacity
            if flaw := routes_flaw(self.model, self.settings, self.hops.next_hop, *limits):
                return flaw
            if is_held:
                checking = checking._replace(areas=followed(self.hops.next_hop)[0])
        self.estimate = self.requirement.estimate(self.model, self.settings, checking)
        self.node_reach = self.estimate.by_node if self.estimate else None
        return self.estimate.flaw if self.estimate else None

    def warnings(self) -> list[str]:
        """What the planner should know of these powers, though they are a solution."""
        if (found := self._figures["horizon"]) is None:
            unchecked = "the run was stopped before its links were checked against the horizon"
            found = [unchecked] * self.model.in_metres
        if self.model.known is not None and (loud := np.sum(self.settings > self.model.known)):
            found = [
                *found,
                f"the longest links of {loud:,} loud nodes were not traced over the terrain. The "
                "plan counts on none of them, and its lists of links leave them out",
            ]
        return [*(self.estimate.warnings if self.estimate else ()), *found]

    def prepare(self, stopped: Callable[[], bool]) -> None:
        """Work out the figures, as far as a stop allows.
        Long lists of links then give way to it too.
        """
        self._stopped = stopped
        self._figures.prepare(stopped)

    @property
    def topology(self) -> Topology | None:
        return self._figures["topology"]

    @property
    def hops(self) -> Hops | None:
        return self._own_hops or self._figures["hops"]

    @property
    def uniform_total(self) -> float | None:
        return self.compared_total("setting") if self.estimate else self._figures["uniform_total"]

    def compared_total(self, name: str) -> float | None:
        """Return the power of a reach with a common "setting" or "margin", if that is known."""
        return self.compared[name].power if name in self.compared else None

    def records(self) -> list[dict[str, Any]]:
        """Each node's settings; its `role` if any has one; and with a gateway, its way there."""
        model, records = self.model, node_records(self.model, self.settings)
        for record, role in zip(records, () if model.roles is None else model.roles, strict=False):
            record["role"] = ROLE_NAMES[role]
        if len(model.gateways):
            ways: Any = [(None, -1)] * len(model)
            if self.hops and self.hops.to_gateway is not None and self.hops.next_hop is not None:
                ways = zip(self.hops.to_gateway.tolist(), self.hops.next_hop.tolist(), strict=True)
            for record, (hops, onward) in zip(records, ways, strict=True):
                record["hops"] = None if hops == -1 else hops  # it reaches only by luck
                record["next_hop"] = model.ids[onward] if record["hops"] else None
            for record, margin in zip(records, self._margins_onward(), strict=False):
                record["margin_db"] = None if math.isnan(margin) else margin
            ends, counts = self.loads or (np.full(len(model), -1),) * 2
            for record, end, count in zip(records, ends.tolist(), counts.tolist(), strict=True):
                record["gateway"] = None if end < 0 else model.ids[end]
                record["carries"] = None if end < 0 else count
            if model.fit and self.hops and (onward := self.hops.next_hop) is not None:
                places = model.surveyed.listed.places(np.arange(len(model)), onward.clip(min=0))
                for record, place in zip(records, places.tolist(), strict=True):
                    record["link"] = record["next_hop"] and ("measured", "modelled")[place < 0]
        if self.node_reach is not None:
            for record, reach in zip(records, self.node_reach.tolist(), strict=True):
                record["reach"] = round(reach, 7)  # a count of scenarios has no more digits
        for record, kind in zip(
            records, () if self.kinds_of_change is None else self.kinds_of_change, strict=False
        ):
            record["change"] = KINDS[kind]
        if idle := set(self.idle_gateways.tolist()):
            for node, record in enumerate(records):
                record["note"] = IDLE if node in idle else None
        return records

    @functools.cached_property
    def routes(self) -> tuple[Ints, Ints]:
        """Each node's next hop and its hops: to a gateway, or else to the most central relay."""
        if self.hops and self.hops.next_hop is not None and self.hops.to_gateway is not None:
            return self.hops.next_hop, self.hops.to_gateway
        directions, root = IN if self.requirement.one_way_links else BOTH, most_central(self.model)
        return self.links.search(directions, np.array([root]))[:2]

    @functools.cached_property
    def loads(self) -> tuple[Ints, Ints] | None:
        """By node: the gateway that it routes to, or -1, and how many others route through it."""
        if not self.hops or self.hops.next_hop is None or self.hops.to_gateway is None:
            return None
        next_hop, depths = self.hops.next_hop, self.hops.to_gateway
        return np.where(depths < 0, -1, followed(next_hop)[0]), carried(next_hop, depths)

    def _margins_onward(self) -> list[float]:
        """Of each node's link to its next hop: on two-way links, of its worse direction."""
        model, nodes = self.model, np.arange(len(self.model))
        if not model.unit.startswith("mW"):
            return []
        onward = self.hops.next_hop if self.hops else None
        heads = nodes if onward is None else np.where(onward < 0, nodes, onward)
        margins = link_margins(model, self.settings, nodes, heads)
        if not self.requirement.one_way_links:
            margins = np.minimum(margins, link_margins(model, self.settings, heads, nodes))
        return margins.tolist()

    def by_air(self, tails: Ints, heads: Ints) -> Flags:
        """Of arcs that work, those that would do so with no wire."""
        heard = ~self.model.is_wired(tails, heads)
        if len(wired := np.flatnonzero(~heard)):
            outputs = self.settings[tails[wired]] * (1 + ROUNDING)
            heard[wired] = self.model.needs.need(tails[wired], heads[wired]) <= outputs
        return heard

    @functools.cached_property
    def idle_gateways(self) -> Ints:
        """Those at no power that serve no node, and so have no setting."""
        silent = self.model.gateways[self.powers[self.model.gateways] == 0]
        if not len(silent) or not self.hops or self.hops.next_hop is None:
            return NO_NODES
        return np.setdiff1d(silent, self.hops.next_hop)

    @functools.cached_property
    def upkeep(self) -> dict[str, Any]:
        """What its result says of the old plan, if there is one."""
        return self._changes.fields(self.whole) if self._changes else {}

    @property
    def kinds_of_change(self) -> Ints | None:
        """Each node's place in `KINDS`, if there is an old plan."""
        return self._changes.kinds if self._changes else None

    @functools.cached_property
    def _changes(self) -> Changes | None:
        if self.old is None:
            return None
        held_to = self.loads[0] if self.requirement.capacity and self.loads else None
        return Changes(self.model, self.settings, self.old, held_to)

    def marks(self) -> list[dict[str, bool]]:
        """Whether each node is critical, if the two-way links are known to connect them all."""
        if not self.topology or self.topology.critical is None:
            return [{}] * len(self.model)
        return [{"critical": each} for each in self.topology.critical.tolist()]

    def too_many_links(self) -> str | None:
        """Why the links can't be listed, if so."""
        stopped = self._stopped()
        if self.links.has_more_arcs_than(
            most := MOST_LINKS_AFTER_A_STOP if stopped else MOST_LINKS
        ):
            return f"over {most:,} links work, too many to list{' after a stop' if stopped else ''}"
        return None

    def arcs(self) -> Iterator[ArcBatch]:
        """The arcs that work. A stop that comes meanwhile lowers the limit on them."""
        stopped = None
        for batch in self.links.arcs():
            if stopped != (stopped := self._stopped()) and (cause := self.too_many_links()):
                raise TooManyLinks(cause)
            yield batch
