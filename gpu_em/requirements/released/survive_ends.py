"""The basis `survive_ends`: one-way cuts that two nodes must reach across.

If only one node of a set reached the rest, its loss would split the network.
"""

import dataclasses
from typing import Any

import numpy as np

from gpu_em.errors import VerificationError
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.lp.pricing.certificates import least_prices, read_runs, safe_sum
from gpu_em.network.graph.leaves import nearest_relays
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.model import Model
from gpu_em.runtime.arrays import Flags


def with_second_floors(model: Model, finder: NeighbourFinder) -> Model:
    """No node can stand below its second neighbour."""
    near = finder.nearest_groups(np.arange(len(model)), 2, Weight.FORWARD, muted=model.leaves)
    tails, heads = map(np.append, near[:2], nearest_relays(model, finder, 2, Weight.FORWARD))
    least = np.zeros(len(model))
    np.maximum.at(least, tails, model.needs.need(tails, heads))
    least[model.wires[0]] = 0
    return dataclasses.replace(
        model, least=least if model.least is None else np.maximum(least, model.least)
    )


def can_send_twice(cuts: Cuts, relays: int) -> Flags:
    members = cuts.members()
    on_leaf = cuts.first_nodes() >= relays
    return np.where(cuts.entering, relays - members + on_leaf, members) >= 2


def shown_bound(model: Model, certificate: dict[str, Any]) -> float:
    order, cuts, duals = read_runs(certificate, model)
    if len(model.relays) < 3 or not can_send_twice(cuts, len(model.relays)).all():
        raise VerificationError("it needs three relays, and two on the sending side of each cut")
    index = CutIndex.of(model.leaves[order], cuts)
    least = least_prices(with_second_floors(model, NeighbourFinder(model)), order, index, duals)
    return safe_sum(np.hstack([duals, duals, least]), cuts.size)
