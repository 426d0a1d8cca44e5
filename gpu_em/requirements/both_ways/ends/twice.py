"""To survive, two nodes of every set must reach the rest, or the one that does would split them."""

import dataclasses
from typing import Any

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.errors import VerificationError
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.lp.cuts.max_flow import NOT_A_SINK
from gpu_em.lp.first_order.protocols import Certified, LpInputs, SeparationEffort, Snapshot
from gpu_em.lp.pricing.certificates import least_prices, read_runs, safe_sum
from gpu_em.lp.pricing.evidence import RunEvidence
from gpu_em.network.graph.leaves import nearest_relays
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.model import Model
from gpu_em.requirements.both_ways.ends.separation import hearing, short_of_two
from gpu_em.requirements.one_way.lp.formulation import CutFormulation
from gpu_em.runtime.arrays import Flags, Ints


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


class TwiceFormulation(CutFormulation):
    rhs = 2

    def __init__(self, inputs: LpInputs) -> None:
        model, ladders = with_second_floors(inputs.model, inputs.finder), inputs.ladders
        floors = model.floors[ladders.tails()]
        ladders = ladders._replace(cost=np.maximum(ladders.cost, floors))
        super().__init__(inputs._replace(model=model, ladders=ladders))

    def certify(self, snapshot: Snapshot) -> Certified:
        found = super().certify(snapshot)
        assert isinstance(found.evidence, RunEvidence)
        return found._replace(evidence=found.evidence._replace(basis="survive_ends"))

    def _begin(self, cuts: Cuts) -> None:
        super()._begin(self._valid(cuts))

    def _valid(self, cuts: Cuts) -> Cuts:
        return cuts.select(np.flatnonzero(can_send_twice(cuts, self._ladders.relays)))

    def _separate(self, primal: Ints, effort: SeparationEffort) -> list[Cuts]:
        chains, relays = self._chains, self._ladders.relays

        def separate(task: tuple[int, float]) -> Cuts:
            lane, level = task
            edges = hearing(chains, np.where(chains.powers <= level, ONE, primal[lane]))
            rng = np.random.default_rng(effort.key + lane)
            ranks = rng.integers(1, NOT_A_SINK, len(self.order))
            ranks[rng.integers(relays - 1) + np.arange(2)] = 0
            found = (
                short_of_two(chains, edges, ranks, effort.violation, entering, self._workers)
                for entering in (False, True)
            )
            return self._valid(Cuts.joined(*found))

        return self._workers.map(separate, self._levels.tasks(len(primal), effort))


def shown_bound(model: Model, certificate: dict[str, Any]) -> float:
    order, cuts, duals = read_runs(certificate, model)
    if len(model.relays) < 3 or not can_send_twice(cuts, len(model.relays)).all():
        raise VerificationError("it needs three relays, and two on the sending side of each cut")
    index = CutIndex.of(model.leaves[order], cuts)
    least = least_prices(with_second_floors(model, NeighbourFinder(model)), order, index, duals)
    return safe_sum(np.hstack([duals, duals, least]), cuts.size)
