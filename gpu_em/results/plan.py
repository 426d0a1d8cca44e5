"""An answer as the writers and the plot take it."""

import functools
from dataclasses import dataclass

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.topology import Topology, topology
from gpu_em.requirements.requirement import Requirement
from gpu_em.runtime.arrays import Flags, Floats, Ints

MOST_LINKS = 20_000_000  # that a table, a graph or a plot will list


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    powers: Floats
    requirement: Requirement

    @functools.cached_property
    def topology(self) -> Topology:
        return topology(self.model, self.powers)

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
