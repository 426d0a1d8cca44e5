"""An answer as the writers and the plot take it."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.site import ROLE_NAMES
from gpu_em.network.topology import Topology, topology
from gpu_em.requirements.requirement import Requirement
from gpu_em.results.hops import Hops, count_hops
from gpu_em.results.node_records import node_records
from gpu_em.runtime.arrays import Flags, Floats, Ints

MOST_LINKS = 20_000_000  # that a table, a graph or a plot will list


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    powers: Floats
    requirement: Requirement
    baseline: Any = None  # the solve's own, if it had more than one node

    @functools.cached_property
    def topology(self) -> Topology:
        return topology(self.model, self.powers)

    @functools.cached_property
    def uniform_total(self) -> float:
        from gpu_em.results.uniform import uniform_total

        if self.baseline is None:
            return float(self.powers.sum())
        return uniform_total(self.model, self.requirement, self.baseline)

    @functools.cached_property
    def hops(self) -> Hops | None:
        """None if too many links work to list them."""
        try:
            tails, heads, two_way = self.links()
        except InputError:
            return None
        counted = two_way | self.requirement.one_way_links
        return count_hops(self.model, (tails[counted], heads[counted]))

    def records(self) -> list[dict[str, Any]]:
        """Each node's settings; its `role` if any has one; and with a gateway, its way there."""
        model, records = self.model, node_records(self.model, self.powers)
        for record, role in zip(records, () if model.roles is None else model.roles, strict=False):
            record["role"] = ROLE_NAMES[role]
        if len(model.gateways) and self.hops and self.hops.next_hop is not None:
            ways = zip(
                records, self.hops.to_gateway.tolist(), self.hops.next_hop.tolist(), strict=True
            )
            for record, hops, onward in ways:
                record |= {"hops": hops, "next_hop": model.ids[onward] if hops else None}
        return records

    def links(self) -> tuple[Ints, Ints, Flags]:
        """The arcs that work, sorted by tail and then by head, and which of them work back too."""
        nodes, parts = len(self.model), [np.empty(0, dtype=np.int64)]
        for tails, heads in self.model.arcs(self.powers):
            parts.append(tails * nodes + heads)
            if sum(map(len, parts)) > MOST_LINKS:
                raise InputError(f"over {MOST_LINKS:,} links work, too many to list; write JSON")
        tails, heads = np.divmod(keys := np.sort(np.concatenate(parts)), nodes)
        return tails, heads, np.isin(heads * nodes + tails, keys)

    def marks(self) -> list[dict[str, bool]]:
        """Whether each node is critical, if the two-way links connect them all."""
        critical = self.topology.critical
        if critical is None:
            return [{}] * len(self.model)
        return [{"critical": each} for each in critical.tolist()]
