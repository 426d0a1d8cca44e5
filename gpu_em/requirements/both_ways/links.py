"""Candidate two-way links, as ladders on which every arc has its reverse, or *twin*."""

from typing import NamedTuple

import numpy as np

from gpu_em.network.costs import Arcs
from gpu_em.network.graph.candidates import FEW_NODES
from gpu_em.network.graph.leaves import nearest_relays
from gpu_em.network.graph.nearest import NeighbourFinder, Weight
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.ladders import Ladders
from gpu_em.network.model import Model
from gpu_em.requirements.both_ways.bridges import cluster_links
from gpu_em.runtime.arrays import Floats, Ints, distinct, places_among

NEIGHBOURS = 12  # of each node, by the dearer direction


class Links(NamedTuple):
    ladders: Ladders
    tails: Ints
    twin: Ints  # -1 for an arc that has none

    @classmethod
    def of(cls, ladders: Ladders) -> "Links":
        links = cls(ladders, ladders.tails(), np.empty(0, dtype=np.int64))
        return links._replace(twin=links.find(ladders.head.astype(np.int64), links.tails))

    def find(self, tails: Ints, heads: Ints) -> Ints:
        """The place of each of these arcs, or -1."""
        nodes = self.ladders.nodes
        return places_among(self.tails * nodes + self.ladders.head, tails * nodes + heads)

    @property
    def back(self) -> Floats:
        """What each arc's head must pay to answer."""
        return np.append(self.ladders.cost, np.inf)[self.twin]

    def once(self) -> Ints:
        """One arc of each link."""
        return np.flatnonzero(self.twin > np.arange(len(self.twin)))


def link_ladders(model: Model, *parts: Arcs, order: Ints | None = None) -> Ladders:
    """Both directions of those of these arcs that can work both ways.

    With an `order`, node k of the arcs and of the ladders is the model's `order[k]`.
    """
    nodes = len(model)
    keys = [np.minimum(*ends).astype(np.int64) * nodes + np.maximum(*ends) for ends in parts]
    ends = np.array(np.divmod(distinct(np.concatenate(keys)), nodes))
    named = ends if order is None else order[ends]
    costs = model.cost(named, named[::-1])
    possible = np.isfinite(costs).all(axis=0) & (ends[0] != ends[1])
    ends, costs = ends[:, possible], costs[:, possible]
    return Ladders.from_arcs(
        nodes,
        ends.ravel(),
        ends[::-1].ravel(),
        costs.ravel(),
        model.leaves if order is None else model.leaves[order],
    )


def candidate_links(
    model: Model, finder: NeighbourFinder, base: Baseline, initial: Floats | None = None
) -> Ladders:
    """Near neighbours, bridges between clusters, and whatever keeps `initial` a solution."""
    count = len(model) - 1 if len(model) <= FEW_NODES else NEIGHBOURS
    near = finder.nearest_groups(np.arange(len(model)), count, Weight.DEARER)
    kept = () if initial is None else model.arcs(initial)
    served = nearest_relays(model, finder, NEIGHBOURS // 2, Weight.DEARER)
    bridges = base.bridges, *cluster_links(model, finder, base)
    return link_ladders(model, (near.tails, near.heads), served, base.arcs, *bridges, *kept)
