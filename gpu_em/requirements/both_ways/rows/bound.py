"""From duals on some links to a bound for all of them.

Each node has a *horizon*, and every link that costs either end no more than its horizon is listed.
A link that is missing thus has both ends above theirs. It may cross any cut, so a node above its
horizon is credited for each cut that it reaches across: with a share of the dual if it is on the
smaller side, and with the rest if it is on the other. Those are one-way cuts, which are priced as
such, and the node is credited with all that its listed rungs gain as well. A term within the
horizon counts for the node's missing links too, so the credit for that cut is taken back.
"""

from typing import Any, NamedTuple

import numpy as np

from cpu_fallback.jit import compiled
from gpu_em.lp.cuts.crossing import CrossingScratch, find_crossings
from gpu_em.lp.cuts.cut_sets import CutIndex, Cuts
from gpu_em.lp.pricing.certificates import safe_sum
from gpu_em.lp.pricing.evidence import RunEvidence
from gpu_em.lp.pricing.pricer import Pricer
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.both_ways.rows.cuts import MixedCuts, term_power
from gpu_em.requirements.both_ways.rows.matrix import Rows, Variables
from gpu_em.runtime.arrays import Floats, Ints, owners
from gpu_em.runtime.workers import Workers

BASES = {1: "two_way_rows", 2: "survive_rows"}
LOWER = 1 - 1e-11  # a term's power is saved so, as `pow` rounds differently on another machine


class Duals(NamedTuple):
    """Node k is the model's `order[k]`."""

    order: Ints
    horizons: Floats
    variables: Variables
    link_duals: Floats  # (arcs,)
    ladder_duals: Floats  # (arcs,)
    mixed: MixedCuts
    cut_duals: Floats
    inner_shares: Floats  # (cuts,) what the smaller side is credited with

    def credits(self) -> tuple[CutIndex, Floats]:
        """The one-way cuts and duals for the missing links. Two routes share a lone node."""
        duals = np.append(self._inner_credits(), self.cut_duals * (1 - self.inner_shares))
        both = Cuts.joined(self._side(False), self._side(True)).select(np.flatnonzero(duals))
        return CutIndex.of(self.variables.links.ladders.leaf, both), duals[duals > 0]

    def taken_back(self) -> Floats:
        """By node: the credits that any rung above its horizon gets, and that it does not need."""
        ladders, sums = self.variables.links.ladders, np.zeros(len(self.order))
        index = CutIndex.of(ladders.leaf, self._side(False))
        within, credits = ladders.up_to(self.horizons), self._inner_credits()
        _take_back(index, CrossingScratch.of(index), self.mixed, within, credits, sums)
        return sums

    def _inner_credits(self) -> Floats:
        routes = np.where(self.mixed.lone_nodes() >= 0, self.variables.paths, 1)
        return routes * self.cut_duals * self.inner_shares

    def _side(self, entering: bool) -> Cuts:
        return self.mixed.cuts._replace(entering=np.full(self.mixed.cuts.size, entering))


@compiled
def _take_back(
    index: CutIndex,
    crossings: CrossingScratch,
    mixed: MixedCuts,
    within: Ladders,
    credits: Floats,
    sums: Floats,
) -> None:
    for node in range(len(sums)):
        found = find_crossings(
            index, crossings, node, within.head[within.start[node] : within.start[node + 1]]
        )
        for cut in crossings.crossed[:found, 0]:
            if term_power(mixed, cut, node) <= within.cost[within.start[node + 1] - 1]:
                sums[node] += credits[cut]


class Prices(NamedTuple):
    """By node, but for `rungs`. A price is a power less what it gains."""

    fixed: Floats  # the parts of the bound that belong to no node
    rungs: Floats  # (variables of the chains,)
    near: Floats  # the least on the listed rungs
    gained: Floats  # by all the listed rungs, less the credits that are taken back

    @classmethod
    def of(cls, duals: Duals, workers: Workers) -> "Prices":
        variables, chains = duals.variables, duals.variables.chains
        linked, laddered = np.flatnonzero(duals.link_duals), np.flatnonzero(duals.ladder_duals)
        (rows, columns), rhs, _ = Rows.stacked(
            variables.link_rows(linked),
            variables.ladder_rows(laddered),
            variables.cut_rows(duals.mixed, workers),
        )
        values = np.hstack(
            [duals.link_duals[linked], duals.ladder_duals[laddered], duals.cut_duals]
        )
        gains = np.bincount(columns, values[rows >> 1] * (1 - 2 * (rows & 1)), variables.size)
        own, links = np.split(gains.astype(float), [len(chains.powers)])
        holder, near = owners(chains.start), chains.floor.copy()
        rungs = chains.powers - running_sums(own, chains.start)
        np.minimum.at(near, holder, rungs)
        fixed = np.append(values * rhs, -links[links > 0])
        return cls(fixed, rungs, near, np.bincount(holder, own, len(near)) - duals.taken_back())


def running_sums(values: Floats, start: Ints) -> Floats:
    """Within each run. One sum over all would lose a quiet node's digits to a loud one's."""
    sums, rank = values.copy(), np.arange(len(values)) - np.repeat(start[:-1], np.diff(start))
    stride = 1
    while len(later := np.flatnonzero(rank >= stride)):
        sums[later] += sums[later - stride]
        stride *= 2
    return sums


class Bound(NamedTuple):
    bound: float
    duals: Duals
    prices: Prices
    far: Floats  # each node's least price above its horizon
    far_powers: Floats

    @classmethod
    def of(cls, duals: Duals, pricer: Pricer, workers: Workers, stop: Any = None) -> "Bound":
        prices = Prices.of(duals, workers)
        far, powers = pricer.price(*duals.credits(), stop=stop, above=duals.horizons)
        far = far - prices.gained
        terms = np.append(prices.fixed, np.minimum(prices.near, far))
        return cls(safe_sum(terms, len(duals.cut_duals)), duals, prices, far, powers)

    def fields(self) -> dict[str, Any]:
        duals, links = self.duals, self.duals.variables.links
        once = links.once()
        arcs = np.column_stack([once, links.twin[once]]).ravel()
        return {
            **RunEvidence(self.bound, duals.order, duals.mixed.cuts, duals.cut_duals).fields(),
            "basis": BASES[duals.variables.paths],
            "inner_shares": duals.inner_shares.tolist(),
            "term_counts": np.diff(duals.mixed.start).tolist(),
            "term_nodes": duals.mixed.nodes.tolist(),
            "term_powers": (duals.mixed.powers * LOWER).tolist(),
            "horizons": duals.horizons.clip(0, np.finfo(float).max / 2).tolist(),
            "links": links.tails[arcs].tolist(),
            "link_duals": duals.link_duals[arcs].tolist(),
            "ladder_duals": duals.ladder_duals[arcs].tolist(),
        }
