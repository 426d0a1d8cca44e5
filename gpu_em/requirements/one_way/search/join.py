"""Repair after rounding: raising any powers to a strongly connected solution, by shortest paths."""

import numpy as np

from gpu_em.network.graph.components import components
from gpu_em.network.ladders import Ladders
from gpu_em.requirements.one_way.baseline import cheapest_paths
from gpu_em.runtime.arrays import Floats


def joined(ladders: Ladders, powers: Floats) -> Floats:
    """Add the cheapest paths from the largest strongly connected group to the rest, then back."""
    powers, tails, root = powers.copy(), ladders.tails(), 0
    for outwards in (True, False):
        on = ladders.cost <= powers[tails]
        labels = components(ladders.nodes, tails[on], ladders.head[on])
        if outwards:
            root = int((np.bincount(labels)[labels] * ~ladders.leaf).argmax())
        rooted = (labels == labels[root]) | (ladders.leaf & (not outwards))
        if rooted.all():
            continue
        labels = np.unique(np.where(rooted, -1, labels), return_inverse=True)[1]
        sources, targets = labels[tails], labels[ladders.head]
        arcs = np.flatnonzero((sources != targets) & (outwards | ~ladders.leaf[ladders.head]))
        ends = (sources[arcs], targets[arcs]) if outwards else (targets[arcs], sources[arcs])
        extra = np.maximum(ladders.cost[arcs] - powers[tails[arcs]], 0.0)
        arcs = arcs[cheapest_paths(*ends, extra)]
        np.maximum.at(powers, tails[arcs], ladders.cost[arcs])
    return powers
